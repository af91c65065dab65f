//! Graphs as JSON, in UFO's format.

use std::collections::BTreeMap;

use serde_json::{Map, Value as Json, json};

use crate::{Error, ErrorKind, Property, Registry, Task, TaskGraph, Value, ValueKind};

const VERSION: &str = "2.0";

fn malformed(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Syntax, message)
}

/// An object with no other keys than `known`, so that a mistyped one is not passed over.
fn object<'a>(json: &'a Json, known: &[&str]) -> Result<&'a Map<String, Json>, Error> {
    let object = json
        .as_object()
        .ok_or_else(|| malformed("expected an object"))?;
    match object.keys().find(|key| !known.contains(&key.as_str())) {
        Some(key) if key.starts_with("prop-") => Err(malformed(format!(
            "`{key}` is not supported; give each node its own `properties`"
        ))),
        Some(key) => Err(Error::unknown("unknown key", key, known.iter().copied())),
        None => Ok(object),
    }
}

fn text<'a>(json: &'a Json, key: &str) -> Result<&'a str, Error> {
    json[key]
        .as_str()
        .ok_or_else(|| malformed(format!("`{key}` must be a string")))
}

fn list<'a>(json: &'a Json, key: &str) -> Result<&'a Vec<Json>, Error> {
    json[key]
        .as_array()
        .ok_or_else(|| malformed(format!("`{key}` must be an array")))
}

fn index(json: &Json, key: &str) -> Result<Option<usize>, Error> {
    let read = |value: &Json| value.as_u64()?.try_into().ok();
    json.get(key)
        .map(|value| read(value).ok_or_else(|| malformed(format!("`{key}` must be an index"))))
        .transpose()
}

fn read_value(json: &Json) -> Option<Value> {
    Some(match json {
        Json::Null => Value::Unset,
        Json::Bool(flag) => Value::Bool(*flag),
        Json::Number(number) => number
            .as_i128()
            .map(Value::Int)
            .or(number.as_f64().map(Value::Float))?,
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => Value::Floats(items.iter().map(Json::as_f64).collect::<Option<_>>()?),
        Json::Object(_) => return None,
    })
}

fn write_value(property: &Property, value: &Value) -> Json {
    if let (ValueKind::Choice(choices), Value::Text(name)) = (property.kind(), value)
        && let Some(number) = choices
            .iter()
            .find(|choice| choice.name() == name)
            .and_then(|choice| choice.number())
    {
        return number.into();
    }
    match value {
        Value::Unset => Json::Null,
        Value::Bool(flag) => json!(flag),
        Value::Int(number) => serde_json::Number::from_i128(*number).into(),
        Value::Float(number) => json!(number),
        Value::Text(text) => json!(text),
        Value::Floats(numbers) => json!(numbers),
    }
}

fn read_node(node: &Json, registry: &Registry) -> Result<Task, Error> {
    let keys = object(node, &["plugin", "name", "package", "properties", "device"])?;
    if let Some(package) = node["package"].as_str() {
        return Err(Error::new(
            ErrorKind::UnknownName,
            format!("there is no package `{package}`"),
        ));
    }
    let task = registry.task(text(node, "plugin")?)?;
    task.set_name(text(node, "name")?);
    task.set_device(index(node, "device")?);
    if let Some(properties) = keys.get("properties") {
        for (key, value) in properties
            .as_object()
            .ok_or_else(|| malformed("`properties` must be an object"))?
        {
            let value = read_value(value).ok_or_else(|| {
                malformed(format!("`{key}` must be a scalar or an array of numbers"))
            })?;
            task.set(key, value)?;
        }
    }
    Ok(task)
}

impl TaskGraph {
    /// Builds and [checks](Self::check) a graph from JSON. A byte-order mark is skipped.
    ///
    /// # Errors
    /// The message names the line of a syntax error, or else the node or edge at fault.
    pub fn from_json(json: &str, registry: &Registry) -> Result<Self, Error> {
        let root: Json = serde_json::from_str(json.trim_start_matches('\u{feff}'))
            .map_err(|error| malformed(format!("not valid JSON: {error}")))?;
        object(&root, &["nodes", "edges", "version", "index", "total"])?;
        let mut graph = Self::new();
        let mut named = BTreeMap::new();
        for (number, node) in list(&root, "nodes")?.iter().enumerate() {
            let task = read_node(node, registry)
                .map_err(|error| error.within(format_args!("nodes[{number}]")))?;
            graph.add(&task)?;
            if let Some(twin) = named.insert(task.name(), task) {
                return Err(malformed(format!("two nodes are named `{}`", twin.name())));
            }
        }
        for (number, edge) in list(&root, "edges")?.iter().enumerate() {
            graph
                .read_edge(edge, &named)
                .map_err(|error| error.within(format_args!("edges[{number}]")))?;
        }
        graph.check()?;
        Ok(graph)
    }

    fn read_edge(&mut self, edge: &Json, named: &BTreeMap<String, Task>) -> Result<(), Error> {
        object(edge, &["from", "to"])?;
        let end = |key: &str, port: &str| {
            object(&edge[key], &["name", port]).map_err(|error| error.within(key))?;
            let name = text(&edge[key], "name")?;
            named.get(name).ok_or_else(|| {
                Error::unknown("there is no node", name, named.keys().map(String::as_str))
            })
        };
        let input = index(&edge["to"], "input")?.unwrap_or(0);
        self.connect(end("from", "output")?, end("to", "input")?, input)
    }

    /// The graph as JSON, without the properties that have their defaults.
    pub fn to_json(&self) -> String {
        let mut names: Vec<String> = Vec::new();
        let mut nodes = Vec::new();
        for task in &self.tasks {
            let mut name = task.name();
            while names.contains(&name) {
                name = format!("{name}-{}", names.len());
            }
            let properties: Map<_, _> = (task.task_type().properties().iter().zip(task.values()))
                .filter(|(property, value)| property.default_value() != value)
                .map(|(property, value)| (property.name().into(), write_value(property, &value)))
                .collect();
            let mut node =
                json!({"plugin": task.task_type().name(), "name": name, "properties": properties});
            if let Some(device) = task.device() {
                node["device"] = device.into();
            }
            nodes.push(node);
            names.push(name);
        }
        let edges: Vec<_> = (self.edges.iter())
            .map(|edge| json!({"from": {"name": names[edge.from]}, "to": {"name": names[edge.to], "input": edge.input}}))
            .collect();
        format!(
            "{:#}\n",
            json!({"version": VERSION, "nodes": nodes, "edges": edges})
        )
    }
}
