//! Arithmetic on the columns of a sweep.

/// What a [`Formula`] does with two others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
}

/// A number for each point.
#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    /// The same everywhere.
    Number(f64),
    /// The value on the axis at this position.
    Axis(usize),
    /// A number for each position along the axis.
    Along(usize, Vec<f64>),
    /// The metric of this name.
    Metric(&'static str),
    /// Two others, combined.
    Of(Operation, Box<[Self; 2]>),
}

impl Formula {
    /// It, combined with `other`.
    #[must_use]
    pub fn and(self, operation: Operation, other: Self) -> Self {
        Self::Of(operation, Box::new([self, other]))
    }

    /// The numbers and columns that it is made of.
    fn leaves(&self) -> Vec<&Self> {
        if let Self::Of(_, operands) = self { operands.iter().flat_map(Self::leaves).collect() } else { vec![self] }
    }

    /// Whether it reads `axis` itself.
    pub(crate) fn reads_axis(&self, axis: usize) -> bool {
        self.leaves().into_iter().any(|leaf| matches!(leaf, Self::Axis(own) | Self::Along(own, _) if *own == axis))
    }

    pub(crate) fn reads_metric(&self, name: &'static str) -> bool {
        self.leaves().contains(&&Self::Metric(name))
    }

    /// Its value in each row of `source`. Where it has none, that is not finite.
    pub(crate) fn evaluate<N: Number>(&self, source: &impl Source<N>) -> Vec<N> {
        match self {
            Self::Number(number) => vec![N::exact(*number); source.rows()],
            Self::Axis(axis) => look_up(source.positions(*axis), source.values(*axis)),
            Self::Along(axis, numbers) => look_up(source.positions(*axis), numbers),
            Self::Metric(name) => source.metric(name),
            Self::Of(operation, operands) => {
                let [mut left, right] = operands.each_ref().map(|operand| operand.evaluate(source));
                // A loop for each operation, so that it compiles to vector instructions.
                macro_rules! for_each {
                    ($($name:ident),+) => {
                        match operation {$(Operation::$name => {
                            left.iter_mut().zip(right).for_each(|(own, other)| *own = own.and(Operation::$name, other))
                        })+}
                    };
                }
                for_each!(Add, Subtract, Multiply, Divide, Power, Min, Max);
                left
            }
        }
    }
}

fn look_up<N: Number>(positions: Vec<u32>, numbers: &[f64]) -> Vec<N> {
    positions.iter().map(|&position| N::exact(numbers[position as usize])).collect()
}

/// The columns that a formula reads.
pub(crate) trait Source<N> {
    fn rows(&self) -> usize;
    fn values(&self, axis: usize) -> &[f64];
    fn positions(&self, axis: usize) -> Vec<u32>;
    fn metric(&self, name: &str) -> Vec<N>;
}

pub(crate) trait Number: Copy {
    fn exact(value: f64) -> Self;
    fn and(self, operation: Operation, other: Self) -> Self;
}

impl Number for f64 {
    #[inline(always)]
    fn exact(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn and(self, operation: Operation, other: Self) -> Self {
        match operation {
            Operation::Add => self + other,
            Operation::Subtract => self - other,
            Operation::Multiply => self * other,
            Operation::Divide => self / other,
            Operation::Power => self.powf(other),
            Operation::Min | Operation::Max if self.is_nan() || other.is_nan() => f64::NAN,
            Operation::Min => self.min(other),
            Operation::Max => self.max(other),
        }
    }
}

/// A number, and how far from it the f64 model's may be.
#[derive(Clone, Copy)]
pub(crate) struct Rough {
    pub value: f64,
    pub error: f64,
}

impl Number for Rough {
    #[inline(always)]
    fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    #[inline(always)]
    fn and(self, operation: Operation, other: Self) -> Self {
        let value = self.value.and(operation, other.value);
        let error = match operation {
            _ if self.error == 0.0 && other.error == 0.0 => 0.0,
            Operation::Add | Operation::Subtract => self.error + other.error,
            Operation::Min | Operation::Max => self.error.max(other.error),
            Operation::Multiply => self.error * (other.value.abs() + other.error) + other.error * self.value.abs(),
            Operation::Divide => (self.error + value.abs() * other.error) / (other.value.abs() - other.error).max(0.0),
            Operation::Power if self.error >= self.value.abs() => f64::INFINITY,
            Operation::Power => {
                let at =
                    |[own, others]: [f64; 2]| (self.value + own * self.error).powf(other.value + others * other.error);
                let corners = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]];
                corners.into_iter().fold(0.0, |error, corner| (at(corner) - value).abs().max(error))
            }
        };
        Self { value, error }
    }
}
