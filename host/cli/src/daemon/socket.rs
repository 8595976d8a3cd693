//! The control socket: where it is, and who may use it.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::TempDir;
use tokio::net::{UnixListener, UnixStream};

use super::home::{Fate, OwnFile};

const NAME: &str = "control.sock";

pub(super) fn path(home: &Path) -> PathBuf {
    home.join(NAME)
}

/// The daemon's end.
pub(super) struct Socket {
    pub(super) listener: UnixListener,
    file: OwnFile,
}

impl Socket {
    /// Replaces any socket that is there. Call it while holding the folder's lock, which proves
    /// that no other daemon is using that socket.
    pub(super) fn listen(home: &Path) -> Result<Self> {
        let path = path(home);
        let listen = || {
            remove_if_there(&path)?;
            let (address, _shortcut) = address(home)?;
            let listener = UnixListener::bind(address)?;
            // Whoever connects before this line is turned away by `is_from_owner`.
            fs::set_permissions(&path, Permissions::from_mode(0o600))?;
            io::Result::Ok(Self { listener, file: OwnFile::at(&path)? })
        };
        listen().with_context(|| format!("cannot listen on {}", path.display()))
    }

    pub(super) fn fate(&self) -> Fate {
        self.file.fate()
    }

    /// Removes it, unless what is there now is somebody else's.
    pub(super) fn close(self) -> Result<()> {
        let path = self.file.path();
        let removed = if self.fate() == Fate::InPlace { remove_if_there(path) } else { Ok(()) };
        removed.with_context(|| format!("cannot remove {}", path.display()))
    }
}

fn remove_if_there(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed,
    }
}

pub(super) async fn connect(home: &Path) -> io::Result<UnixStream> {
    let (address, _shortcut) = address(home)?;
    let stream = UnixStream::connect(address).await?;
    // A request can hold secrets, and in a shared folder anyone could have put the socket there.
    if !is_from_owner(&stream) {
        return Err(io::Error::other("the daemon runs as another user; use `sudo -u USER hostel`"));
    }
    Ok(stream)
}

pub(super) fn is_from_owner(stream: &UnixStream) -> bool {
    stream.peer_cred().is_ok_and(|peer| peer.uid() == rustix::process::geteuid().as_raw())
}

/// The path to bind or connect to. A socket's address holds only about 100 bytes, so a long path is
/// reached through a temporary symlink.
fn address(home: &Path) -> io::Result<(PathBuf, Option<TempDir>)> {
    if SocketAddr::from_pathname(path(home)).is_ok() {
        return Ok((path(home), None));
    }
    // Not $TMPDIR, which may be just as deep.
    let private = Permissions::from_mode(0o700);
    let shortcut =
        tempfile::Builder::new().prefix("hostel-").permissions(private).tempdir_in("/tmp")?;
    let short_path = shortcut.path().join("home");
    symlink(std::path::absolute(home)?, &short_path)?;
    Ok((path(&short_path), Some(shortcut)))
}
