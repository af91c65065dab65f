mod aiger;
mod arithmetic;
