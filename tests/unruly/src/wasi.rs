//! Orders for WASI's files, output and randomness.

use std::fs;

use wasip2::filesystem::preopens;
use wasip2::filesystem::types::{Descriptor, DescriptorFlags, OpenFlags, PathFlags};

use crate::orders::number;
use crate::{Outcome, failure};

pub(crate) fn obey(verb: &str, word: &str, tail: &str) -> Outcome {
    let padding = || "x".repeat(number(word));
    match verb {
        "read" => return fs::read_to_string(word).map_err(failure),
        "write" => fs::write(word, tail).map_err(failure)?,
        "write-raw" => {
            let (file, size) = (open(word, OpenFlags::CREATE)?, number(tail));
            let mut written = 0;
            while written < size {
                written += file.write(&[0; 4096], written).map_err(failure)?;
            }
        }
        "delete" => fs::remove_file(word).map_err(failure)?,
        "fill" => (0..200).try_for_each(|number| take_room(word, &format!("/data/{number}")))?,
        "make-folder" => fs::create_dir(word).map_err(failure)?,
        "remove-folder" => fs::remove_dir(word).map_err(failure)?,
        "nest" => nest(number(word)).map_err(failure)?,
        "symlink" => {
            let (folder, name) = preopened(word)?;
            folder.symlink_at(tail, name).map_err(failure)?;
        }
        "read-raw" => {
            // The C library would resolve `..` itself, and never ask the host.
            let bytes = open(word, OpenFlags::empty())?.read(u64::MAX, 0).map_err(failure)?.0;
            return Ok(bytes.len().to_string());
        }
        "write-at-once" => {
            let stream = open("/data/file", OpenFlags::CREATE)?.write_via_stream(0);
            stream.map_err(failure)?.write(padding().as_bytes()).map_err(failure)?;
        }
        "random" => drop(wasip2::random::random::get_random_bytes(number(word))),

        "print" => {
            let (chunk, stdout) = ("x".repeat(4095), wasip2::cli::stdout::get_stdout());
            let chunk = chunk + if tail == "lines" { "\n" } else { "x" };
            for _ in 0..number::<u32>(word) * 256 {
                stdout.blocking_write_and_flush(chunk.as_bytes()).map_err(failure)?;
            }
        }
        _ => panic!("there is no order `{verb}`"),
    }
    Ok("ok".into())
}

/// The folder that a path begins with, and the rest of it.
fn preopened(path: &str) -> Outcome<(Descriptor, &str)> {
    let mut folders = preopens::get_directories().into_iter();
    let found = folders.find_map(|(folder, name)| Some((folder, &path.strip_prefix(&name)?[1..])));
    found.ok_or_else(|| failure("no such folder"))
}

/// Takes room on the disk without plainly writing to a file.
fn take_room(trick: &str, path: &str) -> Outcome<()> {
    let ((folder, name), create) = (preopened(path)?, || open(path, OpenFlags::CREATE));
    match trick {
        "lengthen" => create()?.set_size(1 << 30),
        "write-far" => create()?.write(b"x", 1 << 30).map(drop),
        "empty-files" => create().map(|_| Ok(()))?,
        "folders" => folder.create_directory_at(name),
        "links" => folder.symlink_at("target", name),
        "deleted-files" => {
            let file = Box::leak(Box::new(create()?));
            folder.unlink_file_at(name).and_then(|()| file.write(&[0; 9999], 0).map(drop))
        }
        _ => panic!("there is no trick `{trick}`"),
    }
    .map_err(failure)
}

/// Wraps a folder in others, which takes no long path.
fn nest(depth: u32) -> std::io::Result<()> {
    fs::create_dir("/data/nest")?;
    (0..depth).try_for_each(|_| {
        fs::create_dir("/data/wrapper")?;
        fs::rename("/data/nest", "/data/wrapper/nest")?;
        fs::rename("/data/wrapper", "/data/nest")
    })
}

pub(crate) fn open_without_end() -> Outcome {
    let ((folder, name), access) = (preopened("/data/file")?, DescriptorFlags::WRITE);
    let folder = std::mem::ManuallyDrop::new(folder);
    loop {
        let file = folder.open_at(PathFlags::empty(), name, OpenFlags::CREATE, access);
        std::mem::forget(file.map_err(failure)?);
    }
}

fn open(path: &str, flags: OpenFlags) -> Outcome<Descriptor> {
    let (folder, name) = preopened(path)?;
    let access = DescriptorFlags::READ | DescriptorFlags::WRITE;
    folder.open_at(PathFlags::SYMLINK_FOLLOW, name, flags, access).map_err(failure)
}
