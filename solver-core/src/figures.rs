//! A model's results by name, each with its unit, for code that serves every model alike.

use serde::{Serialize, Serializer};

use crate::bottleneck::Bottleneck;

/// What a number measures, in seconds, bytes and events per second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Time,
    Size,
    Rate,
    /// Shown in bits, as links are sold.
    Bandwidth,
    ByteRate,
    Share,
    Factor,
    Plain,
}

/// One field of a metrics struct. A list has the unit of its numbers.
#[derive(Clone, Debug)]
pub struct Figure {
    pub name: &'static str,
    pub unit: Unit,
    pub value: Value,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Value {
    /// `None` where unbounded.
    Number(Option<f64>),
    Flag(bool),
    Name(String),
    Bottleneck(Bottleneck),
    /// A range, or a value for each of several parts.
    List(Vec<Value>),
    /// The figures of a part, such as a site.
    Part(FigureSet),
}

/// The fields of a metrics struct, in their order. They serialise as the struct does.
#[derive(Clone, Debug, Default)]
pub struct FigureSet(pub Vec<Figure>);

impl FigureSet {
    pub fn get(&self, name: &str) -> Option<&Figure> {
        self.0.iter().find(|figure| figure.name == name)
    }

    /// The number called `name`, if there is one and it has a bound.
    pub fn number(&self, name: &str) -> Option<f64> {
        if let Value::Number(number) = self.get(name)?.value { number } else { None }
    }

    /// The same as a sweep's column has it: a flag is 0 or 1, and no bound is infinity.
    pub fn in_column(&self, name: &str) -> f64 {
        match self.get(name).map(|figure| &figure.value) {
            Some(&Value::Flag(flag)) => f64::from(flag),
            _ => self.number(name).unwrap_or(f64::INFINITY),
        }
    }

    pub fn add_flag(&mut self, name: &'static str, flag: bool) {
        self.0.push(Figure { name, unit: Unit::Plain, value: Value::Flag(flag) });
    }

    /// The figures of each part in the list called `name`.
    pub fn parts(&self, name: &str) -> Vec<&Self> {
        let Some(Figure { value: Value::List(items), .. }) = self.get(name) else { return Vec::new() };
        items.iter().filter_map(|item| if let Value::Part(part) = item { Some(part) } else { None }).collect()
    }
}

impl Serialize for FigureSet {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|figure| (figure.name, &figure.value)))
    }
}

/// Results that can be read by name.
pub trait HasFigures {
    fn figures(&self) -> FigureSet;
}

/// The type of a field of a metrics struct.
pub(crate) trait Field {
    /// `None` leaves the field out.
    fn value(&self) -> Option<Value>;
}

/// Implements [`Field`] for each type.
macro_rules! fields {
    ($($type:ty => |$field:ident| $value:expr,)+) => {$(
        impl $crate::figures::Field for $type {
            fn value(&self) -> Option<$crate::figures::Value> {
                let $field = self;
                $value
            }
        }
    )+};
}
fields! {
    f64 => |number| Some(*number).value(),
    Option<f64> => |number| Some(Value::Number(number.filter(|number| number.is_finite()))),
    Option<Vec<f64>> => |numbers| numbers.as_ref()?.value(),
    bool => |flag| Some(Value::Flag(*flag)),
    String => |name| Some(Value::Name(name.clone())),
    Bottleneck => |bottleneck| Some(Value::Bottleneck(*bottleneck)),
}

impl<T: Field> Field for [T] {
    fn value(&self) -> Option<Value> {
        Some(Value::List(self.iter().filter_map(T::value).collect()))
    }
}

/// Defines metrics structs, in which each field has its [`Unit`] after `as`.
macro_rules! metrics {
    ($($(#[$outer:meta])* pub struct $name:ident {
        $($(#[$inner:meta])* pub $field:ident: $type:ty as $unit:ident,)+
    })+) => {$(
        $(#[$outer])*
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$inner])* pub $field: $type,)+
        }

        impl $crate::figures::HasFigures for $name {
            fn figures(&self) -> $crate::figures::FigureSet {
                use $crate::figures::{Field, Figure, FigureSet, Unit};
                let fields = [$((stringify!($field), Unit::$unit, self.$field.value())),+];
                let figure = |(name, unit, value): (_, _, Option<_>)| Some(Figure { name, unit, value: value? });
                FigureSet(fields.into_iter().filter_map(figure).collect())
            }
        }

        $crate::figures::fields! {
            $name => |part| Some($crate::figures::Value::Part($crate::figures::HasFigures::figures(part))),
            Option<$name> => |part| part.as_ref()?.value(),
        }
    )+};
}
pub(crate) use {fields, metrics};
