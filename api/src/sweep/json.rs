//! A finished sweep, for programs.

use cacheplan_gpu_kernels::{Column, DeviceKind, Rows, Summary};
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::{Map, json};

use super::answers::{shares, statistics};
use super::asked::Asked;
use super::grid::Grid;
use crate::remarks::Remarks;

/// A row as an object of its columns.
struct Row<'a>(&'a Grid, u64, &'a [f32]);

impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(grid, point, metrics) = *self;
        let field = |column| (grid.name(column), grid.json(column, grid.value(column, point, metrics)));
        serializer.collect_map(grid.columns().map(field))
    }
}

/// Each row is written as it is reached, since a front may have very many.
struct List<'a>(&'a Grid, &'a Rows);

impl Serialize for List<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(grid, rows) = *self;
        serializer.collect_seq((0..rows.len()).map(|row| Row(grid, rows.point(row), rows.metrics(row))))
    }
}

pub fn serialize<S: Serializer>(
    Asked { grid, selection, .. }: &Asked,
    summary: &Summary,
    remarks: &Remarks,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let extent = |(column, found): (Column, Option<[f64; 3]>)| {
        let [min, mean, max] = found.map_or([None; 3], |found| found.map(Some));
        (grid.name(column).to_owned(), json!({ "min": min, "mean": mean, "max": max }))
    };
    let mut object = serializer.serialize_map(None)?;
    object.serialize_entry("points", &summary.points)?;
    object.serialize_entry("backend", if summary.device.kind == DeviceKind::Cpu { "cpu" } else { "gpu" })?;
    object.serialize_entry("saturated_points", &summary.saturated)?;
    object.serialize_entry("matched_points", &summary.matched)?;
    object.serialize_entry("refined_points", &summary.refined)?;
    object.serialize_entry("summary", &statistics(grid, summary).map(extent).collect::<Map<_, _>>())?;
    object.serialize_entry("best_by", grid.name(selection.best.0))?;
    object.serialize_entry("best", &summary.best.as_ref().map(|best| Row(grid, best.point, &best.metrics)))?;
    if !selection.per.is_empty() {
        object.serialize_entry("best_per", &List(grid, &summary.best_per))?;
    }
    if !selection.pareto.is_empty() {
        object.serialize_entry("pareto", &List(grid, &summary.pareto))?;
    }
    if selection.sensitivity.is_some() {
        let axes = shares(grid, selection, summary).map_or(Vec::new(), |shares| shares.axes);
        let entries = axes.into_iter().map(|(axis, share)| json!({ "axis": axis, "share": share }));
        object.serialize_entry("sensitivity", &Vec::from_iter(entries))?;
    }
    object.serialize_entry("warnings", &remarks.messages())?;
    if let Some(points) = summary.meeting_goals {
        object.serialize_entry("goal_points", &points)?;
    }
    object.end()
}
