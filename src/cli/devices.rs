//! `lsqtree devices`.

use serde_json::json;

use super::program::Program;
use crate::Adapter;
use crate::base::counted;
use crate::commands::context::Context;
use crate::commands::failure::Outcome;

pub fn run(program: &mut Program, context: &mut Context) -> Outcome {
    let survey = crate::devices();
    let mut lines = vec![format!("cpu, {}", counted(rayon::current_num_threads(), "thread", "threads"))];
    for adapter in &survey.adapters {
        let address =
            if adapter.pci_address.is_empty() { String::new() } else { format!(", PCI {}", adapter.pci_address) };
        let remark = match (adapter.is_software, adapter.is_allotted) {
            (true, _) => "; --device auto never picks it",
            (_, false) => "; not given to this job",
            _ => "",
        };
        lines.push(format!("{adapter} ({}, {}{address}){remark}", adapter.api, adapter.driver));
    }
    lines.extend(survey.absence.iter().map(|why| format!("no hardware GPU is usable: {why}")));
    lines.extend(survey.allotment_fault.clone());
    let entry = |adapter: &Adapter| {
        json!({
            "index": adapter.index,
            "name": adapter.name,
            "api": adapter.api,
            "driver": adapter.driver,
            "pci_address": adapter.pci_address,
            "software": adapter.is_software,
            "allotted": adapter.is_allotted,
        })
    };
    context.record.report(
        json!({ "adapters": survey.adapters.iter().map(entry).collect::<Vec<_>>(), "absence": survey.absence }),
    );
    program.write_result(&(lines.join("\n") + "\n"))
}
