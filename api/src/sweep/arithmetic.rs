//! Reads a formula on a sweep's columns, and works out its unit.

use cacheplan_gpu_kernels::Unit;
use cacheplan_gpu_kernels::internal::{Formula, Operation};
use cacheplan_scenario::Kind;

/// The most operations in a formula, with those of the formulas that it names, and the most open brackets.
const MOST_OPERATIONS: usize = 500;
const DEEPEST: usize = 50;

/// Each unit that a column can have: its powers of seconds and of bytes, and what it is called.
const UNITS: [(Unit, Kind, [f64; 2], &str); 5] = [
    (Unit::Number, Kind::Number, [0.0, 0.0], "a plain number"),
    (Unit::Time, Kind::Time, [1.0, 0.0], "a time"),
    (Unit::Size, Kind::Size, [0.0, 1.0], "a size"),
    (Unit::Rate, Kind::Rate, [-1.0, 0.0], "a rate"),
    (Unit::Bandwidth, Kind::Bandwidth, [-1.0, 1.0], "a bandwidth"),
];

/// A formula with its unit.
#[derive(Clone, Debug)]
pub struct Term {
    pub formula: Formula,
    powers: [f64; 2],
    is_share: bool,
    operations: usize,
}

impl Term {
    /// `None` for a choice, which is no number.
    pub fn new(formula: Formula, kind: Kind) -> Option<Self> {
        let plain = match kind {
            Kind::Choice(_) => return None,
            Kind::TimeLimit => Kind::Time,
            Kind::Room | Kind::SizeLimit => Kind::Size,
            other => other,
        };
        let powers = UNITS.iter().find(|unit| unit.1 == plain).map_or([0.0; 2], |unit| unit.2);
        Some(Self { formula, powers, is_share: kind == Kind::Share, operations: 0 })
    }

    /// A mix that has no name, such as bytes times seconds, is a plain number in those.
    pub fn unit(&self) -> Unit {
        let named = UNITS.iter().find(|unit| unit.2 == self.powers);
        if self.is_share { Unit::Share } else { named.map_or(Unit::Number, |unit| unit.0) }
    }

    fn description(&self) -> &'static str {
        UNITS.iter().find(|unit| unit.2 == self.powers).map_or("a mix of units", |unit| unit.3)
    }

    fn constant(&self) -> Option<f64> {
        if let Formula::Number(number) = self.formula { Some(number) } else { None }
    }

    fn and(self, operation: Operation, other: Self) -> Result<Self, String> {
        let combined = |factor: f64| [0, 1].map(|base| self.powers[base] + factor * other.powers[base]);
        let is_like_share = |term: &Self| term.is_share || (term.constant().is_some() && term.powers == [0.0; 2]);
        let (powers, is_share) = match operation {
            Operation::Multiply => (combined(1.0), self.is_share && other.is_share),
            Operation::Divide => (combined(-1.0), false),
            Operation::Power => match other.constant() {
                _ if other.powers != [0.0; 2] => return Err(format!("an exponent cannot be {}", other.description())),
                Some(exponent) => (self.powers.map(|power| power * exponent), false),
                None if self.powers == [0.0; 2] => (self.powers, false),
                None => return Err(format!("{} can be raised only to a fixed number", self.description())),
            },
            // Zero is the same in every unit.
            _ if other.constant() == Some(0.0) && other.powers == [0.0; 2] => (self.powers, self.is_share),
            _ if self.constant() == Some(0.0) && self.powers == [0.0; 2] => (other.powers, other.is_share),
            _ if self.powers != other.powers => {
                let [own, others] = [&self, &other].map(Self::description);
                return Err(format!(
                    "{own} and {others} cannot be added, subtracted or compared: give each number its unit"
                ));
            }
            _ => (self.powers, (self.is_share || other.is_share) && is_like_share(&self) && is_like_share(&other)),
        };
        let operations = self.operations + other.operations + 1;
        if operations > MOST_OPERATIONS {
            return Err(format!("it has more operations than the limit of {MOST_OPERATIONS}"));
        }
        Ok(Self { formula: self.formula.and(operation, other.formula), powers, is_share, operations })
    }
}

/// What the names in a formula stand for.
pub trait Names {
    /// Those of the columns, which may hold any character.
    fn columns(&self) -> Vec<&str>;
    fn term(&self, name: &str) -> Result<Term, String>;
}

/// Reads `text`: `+ - * / ^`, brackets, `min(…)` and `max(…)`, on names and on numbers with or without a unit.
pub fn parse(text: &str, names: &dyn Names) -> Result<Term, String> {
    let mut parser = Parser { rest: text, names, depth: 0 };
    let term = parser.sum()?;
    if parser.rest.trim().is_empty() { Ok(term) } else { Err(parser.expected("one of + - * / ^")) }
}

struct Parser<'a> {
    rest: &'a str,
    names: &'a dyn Names,
    depth: usize,
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '.')
}

impl Parser<'_> {
    fn expected(&self, what: &str) -> String {
        match self.rest.trim() {
            "" => format!("expected {what} at its end"),
            rest => format!("expected {what} before `{rest}`"),
        }
    }

    fn takes(&mut self, token: &str) -> bool {
        let rest = self.rest.trim_start().strip_prefix(token);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    /// Some `parts`, joined from the left by `operators`.
    fn chain(
        &mut self,
        operators: &[(&str, Operation)],
        part: fn(&mut Self) -> Result<Term, String>,
    ) -> Result<Term, String> {
        let mut term = part(self)?;
        while let Some(&(_, operation)) = operators.iter().find(|(token, _)| self.takes(token)) {
            term = term.and(operation, part(self)?)?;
        }
        Ok(term)
    }

    fn sum(&mut self) -> Result<Term, String> {
        self.chain(&[("+", Operation::Add), ("-", Operation::Subtract)], |parser| {
            parser.chain(&[("*", Operation::Multiply), ("/", Operation::Divide)], Self::factor)
        })
    }

    fn factor(&mut self) -> Result<Term, String> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("it is nested deeper than the limit of {DEEPEST}"));
        }
        let term = if self.takes("-") {
            let term = self.factor()?;
            let negated = term.constant().map(|number| Formula::Number(-number));
            let formula = negated.unwrap_or_else(|| Formula::Number(0.0).and(Operation::Subtract, term.formula));
            Term { formula, ..term }
        } else {
            let base = self.operand()?;
            if self.takes("^") { base.and(Operation::Power, self.factor()?)? } else { base }
        };
        self.depth -= 1;
        Ok(term)
    }

    fn operand(&mut self) -> Result<Term, String> {
        let inside = match () {
            () if self.takes("(") => self.sum(),
            () if self.takes("min(") => self.chain(&[(",", Operation::Min)], Self::sum),
            () if self.takes("max(") => self.chain(&[(",", Operation::Max)], Self::sum),
            () => {
                self.rest = self.rest.trim_start();
                return if self.rest.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
                    self.number()
                } else {
                    self.name()
                };
            }
        }?;
        if self.takes(")") { Ok(inside) } else { Err(self.expected("`)`")) }
    }

    /// The longest start of the rest that is a number, so that `500/s` is a rate and `8GB/2` a division.
    fn number(&mut self) -> Result<Term, String> {
        const LONGEST: usize = 40;
        let ends = (1..=self.rest.len().min(LONGEST)).rev().filter_map(|end| self.rest.split_at_checked(end));
        let is_whole = |(own, rest): &(&str, &str)| {
            !own.ends_with(' ') && !rest.starts_with(|next| is_in_name(next) || next == '(')
        };
        for (own, rest) in ends.filter(is_whole) {
            let mut kinds = UNITS.iter().map(|unit| unit.1).chain([Kind::Share]);
            if let Some(term) = kinds.find_map(|kind| Term::new(Formula::Number(kind.parse(own).ok()?), kind)) {
                self.rest = rest;
                return Ok(term);
            }
        }
        Err(self.expected("a number with a unit such as ms, GB, /s or %"))
    }

    fn name(&mut self) -> Result<Term, String> {
        let fits = |name: &&str| {
            let split = self.rest.split_at_checked(name.len());
            split.is_some_and(|(own, rest)| own.eq_ignore_ascii_case(name) && !rest.starts_with(is_in_name))
        };
        // A key's `*` stands between dots.
        let word = self.rest.replace(".*.", "...").find(|letter| !is_in_name(letter)).unwrap_or(self.rest.len());
        match self.names.columns().into_iter().filter(fits).map(str::len).max().unwrap_or(word) {
            0 => Err(self.expected("a column, a number or `(`")),
            length => {
                let name;
                (name, self.rest) = self.rest.split_at(length);
                self.names.term(name)
            }
        }
    }
}
