//! The check of a command's options before it has read its files.

use super::Plan;
use super::settings::Setting;
use crate::base::memory::SizeCheck;
use crate::base::{Error, Result, WarningKind, Warnings};
use crate::jobs::options::{Job, Options};

/// The inputs that a command has been given, and that its options do not hold yet.
#[derive(Clone, Copy)]
pub(crate) struct Unread {
    /// Until the data are read, it is open whether the job works in windows.
    pub data: bool,
    pub covariances: bool,
    pub dates: bool,
}

impl<'a> Plan<'a> {
    /// Makes a plan that only serves to check the options, and cannot be run.
    pub fn with_unread(job: Job, options: &'a Options, unread: Unread) -> Result<Self> {
        let mut settings = Setting::all_of(options);
        if unread.data {
            settings.retain(|setting| !matches!(setting, Setting::Window | Setting::Checkpoint));
        }
        for (setting, is_unread) in [(Setting::CovarianceFile, unread.covariances), (Setting::Dates, unread.dates)] {
            if is_unread && !settings.contains(&setting) {
                settings.insert(settings.partition_point(|&other| other < setting), setting);
            }
        }
        Self::with_settings(job, options, &settings, Warnings::default())
    }
}

impl Job {
    /// Refuses options that do not go together or that lack the one they belong to, and returns the check of the job's size.
    pub(crate) fn check_ahead(self, options: &Options, unread: Unread) -> Result<SizeCheck> {
        let plan = Plan::with_unread(self, options, unread)?;
        let mut needs = plan.needs(true);
        needs.is_generalised |= unread.covariances;
        match plan.warnings.into_vec().into_iter().find(|warning| warning.kind == WarningKind::StraySetting) {
            Some(stray) => Err(Error::Options(stray.message)),
            None => Ok(needs.into_size_check(self, options)),
        }
    }
}
