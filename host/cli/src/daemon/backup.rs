//! `hostel backup` and `hostel restore`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use tokio::task::spawn_blocking;

use super::{Client, NoDaemon, Request};
use crate::terminal::{self, with_progress};

#[derive(clap::Subcommand)]
pub(crate) enum BackupCommand {
    /// Copy the store, the apps and their data to a new folder, whether or not the daemon runs
    #[command(after_help = "Example:\n  hostel backup /srv/backups/hostel-$(date +%F)")]
    Backup {
        /// A folder that is new or empty
        dir: PathBuf,
    },
    /// Put a backup in the place of what the daemon keeps; stop the daemon first
    #[command(after_help = "What it replaces is moved to a new folder in the data folder.")]
    Restore {
        /// A folder that `hostel backup` has made
        dir: PathBuf,
    },
}

impl BackupCommand {
    pub(crate) async fn run(self, client: &Client) -> Result<()> {
        match self {
            Self::Backup { dir } => {
                let dir = std::path::absolute(dir)?;
                with_progress("copying", back_up(client, dir.clone())).await?;
                terminal::print(&format!("backed up to {}\n", dir.display()))
            }
            Self::Restore { dir } => {
                let home = client.home().to_owned();
                ensure!(
                    client.snapshot().await.is_err(),
                    "a daemon is running on {}; stop it first",
                    home.display()
                );
                let restore = spawn_blocking(|| hostel::restore(dir, home));
                if let Some(aside) = with_progress("copying", restore).await?? {
                    terminal::note(format_args!("what was there is now in {}", aside.display()));
                }
                terminal::print(&format!("restored {}\n", client.home().display()))
            }
        }
    }
}

async fn back_up(client: &Client, dir: PathBuf) -> Result<()> {
    match client.ask(Request::BackUp(dir.clone())).await {
        Err(error) if error.is::<NoDaemon>() => {
            let home = client.home().to_owned();
            Ok(spawn_blocking(|| hostel::back_up(home, dir)).await??)
        }
        answer => answer,
    }
}
