//! What a stage learns of the token that it handles.

use std::ops::Deref;

/// A token on its way through a [`Pipeline`](super::Pipeline).
#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub(super) number: u64,
    /// How many tokens were admitted before it.
    pub(super) sequence: u64,
    pub(super) line: u32,
    pub(super) stage: u32,
    pub(super) deferrals: u32,
}

impl Token {
    pub(super) const FIRST: Self = Self {
        number: 0,
        sequence: 0,
        line: 0,
        stage: 0,
        deferrals: 0,
    };

    /// Tokens are numbered from zero as they first come to the first stage.
    #[inline]
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The line that the token has to itself, below the pipeline's number of lines. Admitted tokens
    /// take the lines in turn.
    #[inline]
    pub fn line(&self) -> usize {
        self.line as usize
    }

    /// The number of this stage, from zero.
    #[inline]
    pub fn stage(&self) -> usize {
        self.stage as usize
    }

    /// How often the token has been [deferred](Admission::defer).
    #[inline]
    pub fn deferrals(&self) -> u32 {
        self.deferrals
    }
}

/// A token at the first stage, which can stop the pipeline or defer the token. It dereferences to the
/// [`Token`].
#[derive(Debug)]
pub struct Admission {
    pub(super) token: Token,
    pub(super) stopped: bool,
    pub(super) awaited: Vec<u64>,
    /// Set by the crate's own stages, to be called again when the pipeline's reader has caught up.
    pub(super) paused: bool,
}

impl Admission {
    /// Discards this token and admits no more in this run. Those in flight go on to the end.
    #[inline]
    pub fn stop(&mut self) {
        self.stopped = true;
    }

    /// Holds this token back until the token with `number`, earlier or later, has passed the first
    /// stage. It can be called several times.
    ///
    /// The token gives up its line. It comes to the first stage again ahead of new tokens, with one
    /// more [deferral](Token::deferrals), and later stages see tokens in the order in which they passed.
    ///
    /// The run fails if tokens wait for each other, if one still waits when the pipeline stops, or if
    /// more than 2²⁰ wait at once.
    ///
    /// ```
    /// let mut order = Vec::new();
    /// let mut pipeline = taskloom::Pipeline::new(2, |token| match (token.number(), token.deferrals()) {
    ///     (5, _) => token.stop(),
    ///     (1, 0) => token.defer(3),
    ///     _ => {}
    /// });
    /// pipeline.serial(|token| order.push(token.number()));
    /// taskloom::Executor::new().run_pipeline(&mut pipeline)?;
    /// drop(pipeline);
    /// assert_eq!(order, [0, 2, 3, 1, 4]);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    pub fn defer(&mut self, number: u64) {
        self.awaited.push(number);
    }
}

impl Deref for Admission {
    type Target = Token;

    #[inline]
    fn deref(&self) -> &Token {
        &self.token
    }
}
