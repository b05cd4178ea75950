//! A file's first lines, turned on their side: each place of a line, with its values.

use std::collections::HashMap;

use super::Failure;
use super::hints::Hints;
use crate::formats::column::{Column, Field, Place, Zone};
use crate::formats::fields::is_nothing;
use crate::formats::splitter::Splitter;

/// Places after the first so many are not looked at.
const MOST_CELLS: usize = 400;
/// The share of a cell's values that must be of a kind, for the cell to be of that kind.
pub const NEARLY_ALL: f64 = 0.8;

/// One place of a line.
pub struct Cell<'a> {
    pub place: Place,
    /// Its key, heading or variable; empty if it has none.
    pub name: String,
    pub hints: Hints,
    /// Its number in the example line, from 1.
    pub position: Option<usize>,
    /// As it stands on each line that has the place.
    pub texts: Vec<Option<&'a [u8]>>,
    /// How many more it has, in lists. Only a list's last is among the `texts`.
    pub hidden: usize,
    /// What it has been found to hold.
    pub column: Option<Column>,
}

impl<'a> Cell<'a> {
    /// Its value on `line`, unless that is `-` or the like.
    pub fn value(&self, line: usize) -> Option<&'a [u8]> {
        self.texts[line].filter(|text| !is_nothing(text))
    }

    pub fn values(&self) -> impl Iterator<Item = &'a [u8]> + '_ {
        (0..self.texts.len()).filter_map(|line| self.value(line))
    }

    /// The share of the lines on which it has a value.
    pub fn presence(&self) -> f64 {
        self.values().count() as f64 / self.texts.len().max(1) as f64
    }

    /// The share of its values that pass `test`, if it has some and the share is `least` or more.
    pub fn share(&self, least: f64, mut test: impl FnMut(&[u8]) -> bool) -> Option<f64> {
        /// With no match among so many values, the rest are not tried.
        const PATIENCE: usize = 40;
        let (mut passed, mut tried) = (0, 0);
        for value in self.values() {
            (passed, tried) = (passed + usize::from(test(value)), tried + 1);
            if passed == 0 && tried == PATIENCE && least >= 0.5 {
                return None;
            }
        }
        Some(passed as f64 / tried as f64).filter(|share| *share >= least)
    }

    pub fn is(&self, test: impl FnMut(&[u8]) -> bool) -> bool {
        self.share(NEARLY_ALL, test).is_some()
    }

    /// Whether it never has a value.
    pub fn is_blank(&self) -> bool {
        self.values().next().is_none()
    }

    pub fn distinct(&self) -> usize {
        let mut values: Vec<&[u8]> = self.values().collect();
        values.sort_unstable();
        values.dedup();
        values.len()
    }

    /// Refuses JSON whose records each have a list of these, since only one request is read from a record.
    pub fn check_single(&self, splitter: &Splitter) -> Result<(), Failure> {
        if matches!(splitter, Splitter::Json) && 2 * self.hidden > self.values().count() {
            let problem = "its JSON has several requests in one record, under";
            return Err(Failure::Asks(format!(
                "{problem} {}: put each on a line of its own, as jq -c does",
                self.label()
            )));
        }
        Ok(())
    }

    pub fn holds(&self, field: Field) -> bool {
        self.column.is_some_and(|column| column.field == field)
    }

    /// Whether a vendor's format says that it is not used.
    pub fn is_unused(&self) -> bool {
        self.name.starts_with('_') && matches!(self.place, Place::At(..))
    }

    /// Whether it is `other` again, as counted from the end of the line.
    pub fn repeats(&self, other: &Self) -> bool {
        let is_same =
            |(own, other): (&Option<&[u8]>, &Option<&[u8]>)| own.zip(*other).is_some_and(|(a, b)| std::ptr::eq(a, b));
        self.texts.iter().zip(&other.texts).any(is_same)
    }

    /// How the option `column` names it.
    pub fn selector(&self) -> String {
        match self.position {
            Some(position) if self.name.is_empty() => position.to_string(),
            _ => self.name.clone(),
        }
    }

    /// How a message names it.
    pub fn label(&self) -> String {
        if self.name.is_empty() { format!("value {} of a line", self.selector()) } else { format!("`{}`", self.name) }
    }
}

pub struct Head<'a> {
    pub lines: Vec<&'a [u8]>,
    pub cells: Vec<Cell<'a>>,
    /// A line of the commonest length, by which positions are counted.
    pub example: usize,
}

impl<'a> Head<'a> {
    /// Of the `lines` that `splitter` can split.
    pub fn new(splitter: &Splitter, lines: &[&'a [u8]]) -> Self {
        let mut head = Self { lines: Vec::new(), cells: Vec::new(), example: 0 };
        let (mut known, mut rows) = (HashMap::new(), Vec::new());
        for &line in lines {
            let mut row: Vec<(usize, &[u8])> = Vec::new();
            let mut take = |place, name: &[u8], text| {
                // A place nearly always follows the same one, which saves hashing it.
                let next = row.last().map_or(0, |(index, _)| index + 1);
                let index = match head.cells.get(next) {
                    Some(cell) if cell.place == place => next,
                    _ if known.len() >= MOST_CELLS && !known.contains_key(&place) => return,
                    _ => *known.entry(place).or_insert_with(|| head.add_cell(place, name)),
                };
                row.push((index, text));
            };
            if splitter.split_fully(line, &mut take) {
                head.lines.push(line);
                rows.push(row);
            }
        }
        head.cells.iter_mut().for_each(|cell| cell.texts = vec![None; rows.len()]);
        for (line, row) in rows.iter().enumerate() {
            for &(index, text) in row {
                let cell = &mut head.cells[index];
                cell.hidden += usize::from(cell.texts[line].replace(text).is_some_and(|other| other != text));
            }
        }
        head.number_cells(&rows);
        head
    }

    fn add_cell(&mut self, place: Place, name: &[u8]) -> usize {
        let name: String = String::from_utf8_lossy(name).chars().filter(|c| !c.is_control()).take(100).collect();
        let hints = Hints::new(&name);
        self.cells.push(Cell { place, name, hints, position: None, texts: Vec::new(), hidden: 0, column: None });
        self.cells.len() - 1
    }

    /// Chooses the example, gives its cells their positions, and puts the cells in its order.
    fn number_cells(&mut self, rows: &[Vec<(usize, &[u8])>]) {
        let mut lines_of_length: HashMap<usize, usize> = HashMap::new();
        rows.iter().for_each(|row| *lines_of_length.entry(row.len()).or_default() += 1);
        let filled = |row: &[(usize, &[u8])]| row.iter().filter(|(_, text)| !is_nothing(text)).count();
        let merit = |&line: &usize| (lines_of_length[&rows[line].len()], filled(&rows[line]), std::cmp::Reverse(line));
        let Some(example) = (0..rows.len()).max_by_key(merit) else { return };
        self.example = example;
        let is_from_end = |cell: &Cell<'_>| matches!(cell.place, Place::At(Zone::End, _));
        let length = rows[example].iter().filter(|(index, _)| !is_from_end(&self.cells[*index])).count();
        for (position, &(index, _)) in (1..).zip(&rows[example]) {
            let cell = &mut self.cells[index];
            let position = match cell.place {
                // Past the limit on cells, a row lacks some of those that this one counts back over.
                Place::At(Zone::End, back) => length.saturating_sub(back).max(1),
                _ => position,
            };
            cell.position.get_or_insert(position);
        }
        if lines_of_length.len() == 1 {
            self.cells.retain(|cell| !is_from_end(cell));
        }
        self.cells.sort_by_key(|cell| (is_from_end(cell), cell.position.unwrap_or(usize::MAX)));
    }

    pub fn at(&self, place: Place) -> Option<usize> {
        self.cells.iter().position(|cell| cell.place == place)
    }

    /// The cell `steps` places after cell `index`.
    pub fn beside(&self, index: usize, steps: isize) -> Option<usize> {
        match self.cells[index].place {
            Place::At(Zone::End, _) | Place::Key(_) => None,
            Place::At(zone, offset) => self.at(Place::At(zone, offset.checked_add_signed(steps)?)),
        }
    }

    /// The cell that counts most for `field`.
    pub fn best(&self, field: Field) -> Option<usize> {
        let own = (0..self.cells.len()).filter(|&index| self.cells[index].holds(field));
        own.min_by_key(|&index| (self.cells[index].is_blank(), self.cells[index].column.map(|column| column.rank)))
    }

    /// That cell itself.
    pub fn cell(&self, field: Field) -> Option<&Cell<'a>> {
        self.best(field).map(|index| &self.cells[index])
    }

    pub fn has(&self, field: Field) -> bool {
        self.best(field).is_some()
    }

    /// The cells that hold nothing yet, and might hold `field`.
    pub fn free_for(&self, field: Field) -> impl Iterator<Item = (usize, &Cell<'a>)> {
        let is_taken = |cell: &Cell<'_>| {
            matches!(cell.place, Place::At(Zone::End, _))
                && self.cells.iter().any(|other| other.column.is_some() && cell.repeats(other))
        };
        let is_free = move |cell: &Cell<'_>| cell.column.is_none() && !cell.is_unused() && !cell.hints.rules_out(field);
        self.cells.iter().enumerate().filter(move |(_, cell)| is_free(cell) && !is_taken(cell))
    }

    /// The free cell on most lines whose values pass `test` best, the first among equals.
    pub fn likeliest(&self, field: Field, test: impl Fn(&[u8]) -> bool) -> Option<usize> {
        let merit = |cell: &Cell<'_>| Some(cell.share(NEARLY_ALL, &test)? * cell.presence());
        let scored = self.free_for(field).filter_map(|(index, cell)| Some((index, merit(cell)?)));
        scored.reduce(|best, next| if next.1 > best.1 + 0.02 { next } else { best }).map(|(index, _)| index)
    }

    /// Makes cell `index` the only one for `field`.
    pub fn assign(&mut self, index: usize, field: Field) {
        self.clear(field);
        self.cells[index].column = Some(Column::inferred(field));
    }

    pub fn clear(&mut self, field: Field) {
        self.cells.iter_mut().filter(|cell| cell.holds(field)).for_each(|cell| cell.column = None);
    }
}

/// The middle one of `values`.
pub fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}
