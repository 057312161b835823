//! The maximum of a smooth function of many bounded variables, by limited-memory BFGS (Nocedal 1980).

use std::collections::VecDeque;

use crate::base::simd::dot;
use crate::base::{Monitor, Result};

/// The steps that are remembered.
const MEMORY: usize = 8;
/// Real alignments need 10 to 40 evaluations.
const MOST_EVALUATIONS: usize = 300;
/// A step that loses is cut to this share.
const RETREAT: f64 = 0.3;

/// The function at one point.
pub(super) struct Evaluation {
    pub height: f64,
    pub slopes: Vec<f64>,
    /// For each variable, the step toward its own peak for each unit of slope, if the others stayed as they are.
    pub compliances: Vec<f64>,
}

/// What a variable may do.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub least: f64,
    pub most: f64,
    pub longest_step: f64,
}

/// When to stop.
#[derive(Clone, Copy)]
pub(super) struct Precision {
    /// The climb ends when two steps in a row gain less than this.
    pub gain: f64,
    /// The rounding error of a height. Smaller gains are judged by the slopes.
    pub noise: f64,
}

/// An earlier step, and how much it lowered the slopes.
struct Secant {
    step: Vec<f64>,
    drop: Vec<f64>,
}

/// Moves `point` to the peak, and returns the function there.
pub(super) fn climb(
    point: &mut Vec<f64>,
    ranges: &[Range],
    precision: Precision,
    monitor: &Monitor,
    mut function: impl FnMut(&[f64]) -> Evaluation,
) -> Result<Evaluation> {
    let mut present = function(point);
    let mut secants: VecDeque<Secant> = VecDeque::new();
    let mut direction = ascent(point, ranges, &present, &secants);
    let (mut share, mut slight_gains) = (1.0, 0);
    for _ in 1..MOST_EVALUATIONS {
        monitor.check()?;
        let mut next = point.clone();
        for ((value, range), step) in next.iter_mut().zip(ranges).zip(&direction) {
            *value =
                (*value + share * step.clamp(-range.longest_step, range.longest_step)).clamp(range.least, range.most);
        }
        let step = difference(&next, point);
        let promise = dot(&step, &present.slopes);
        if promise < precision.gain && secants.is_empty() {
            break;
        }
        let there = function(&next);
        let mut gain = there.height - present.height;
        if gain.abs() < precision.noise {
            gain = 0.5 * (promise + dot(&step, &there.slopes));
        }
        if gain > 0.0 {
            let drop = difference(&present.slopes, &there.slopes);
            if dot(&step, &drop) > 0.0 {
                secants.truncate(MEMORY - 1);
                secants.push_front(Secant { step, drop });
            }
            (*point, present, share) = (next, there, 1.0);
            slight_gains = if gain < precision.gain { slight_gains + 1 } else { 0 };
            if slight_gains == 2 {
                break;
            }
        } else if share < 1.0 && !secants.is_empty() {
            // The remembered steps mislead.
            secants.clear();
        } else {
            share *= RETREAT;
        }
        direction = ascent(point, ranges, &present, &secants);
    }
    Ok(present)
}

/// Returns the step to the peak of the quadratic model. A variable that presses against its bound stays there.
fn ascent(point: &[f64], ranges: &[Range], present: &Evaluation, secants: &VecDeque<Secant>) -> Vec<f64> {
    /// Neighbouring variables make up for each other, so the sum of their own steps overshoots.
    const FIRST_SHARE: f64 = 0.7;
    let is_held = |variable: usize| {
        let Range { least, most, .. } = ranges[variable];
        if present.slopes[variable] > 0.0 { point[variable] >= most } else { point[variable] <= least }
    };
    let held: Vec<usize> = (0..point.len()).filter(|&variable| is_held(variable)).collect();
    let (mut direction, mut compliances) = (present.slopes.clone(), present.compliances.clone());
    for &variable in &held {
        direction[variable] = 0.0;
        compliances[variable] = 0.0;
    }
    let mut factors = Vec::new();
    for Secant { step, drop } in secants {
        let factor = dot(step, &direction) / dot(step, drop);
        add_multiple(&mut direction, -factor, drop);
        factors.push(factor);
    }
    let mut scale = FIRST_SHARE;
    if let Some(Secant { step, drop }) = secants.front() {
        let squares: f64 = drop.iter().zip(&compliances).map(|(drop, compliance)| drop * drop * compliance).sum();
        scale = f64::min(dot(step, drop) / squares, 1.0 / RETREAT);
    }
    for (step, compliance) in direction.iter_mut().zip(&compliances) {
        *step *= scale * compliance;
    }
    for (Secant { step, drop }, factor) in secants.iter().zip(factors).rev() {
        let correction = factor - dot(drop, &direction) / dot(step, drop);
        add_multiple(&mut direction, correction, step);
    }
    for variable in held {
        direction[variable] = 0.0;
    }
    direction
}

fn difference(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(first, second)| first - second).collect()
}

fn add_multiple(values: &mut [f64], factor: f64, terms: &[f64]) {
    for (value, term) in values.iter_mut().zip(terms) {
        *value += factor * term;
    }
}
