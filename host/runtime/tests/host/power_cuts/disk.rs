//! What a disk is sure to hold: each file's bytes and each folder's names, as of its last flush.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs::{self, File};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

/// A tree of files, with None for a folder.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Image(BTreeMap<PathBuf, Option<Vec<u8>>>);

impl Image {
    pub(super) fn write_to(&self, folder: &Path) {
        for (path, bytes) in &self.0 {
            match bytes {
                Some(bytes) => fs::write(folder.join(path), bytes).unwrap(),
                None => fs::create_dir(folder.join(path)).unwrap(),
            }
        }
    }
}

struct Node {
    /// Kept open, so that its number is not used again and its deletion can be seen.
    file: File,
    bytes: Vec<u8>,
    names: BTreeMap<OsString, u64>,
}

#[derive(Default)]
pub(super) struct Disk {
    /// By their inode numbers.
    nodes: BTreeMap<u64, Node>,
    top: u64,
    /// What a cut would have left, at each moment since this was last taken.
    pub(super) images: BTreeSet<Image>,
}

impl Disk {
    pub(super) fn of_empty_folder(top: &Path) -> Self {
        let mut disk = Self::default();
        disk.top = disk.number_of(top);
        disk
    }

    pub(super) fn flush(&mut self, path: &Path) {
        self.cut();
        let number = self.number_of(path);
        if path.is_dir() {
            let entries = fs::read_dir(path).unwrap().map(Result::unwrap);
            let names = entries.map(|it| (it.file_name(), self.number_of(&it.path()))).collect();
            self.nodes.get_mut(&number).unwrap().names = names;
        } else {
            let Node { file, bytes, .. } = self.nodes.get_mut(&number).unwrap();
            bytes.resize(file.metadata().unwrap().len() as usize, 0);
            file.read_exact_at(bytes, 0).unwrap();
        }
        self.cut();
    }

    /// Notes what a cut would leave now. A deletion may reach the disk unasked, or may not.
    pub(super) fn cut(&mut self) {
        for with_deletions in [false, true] {
            let mut image = Image::default();
            self.add_folder(self.top, Path::new(""), with_deletions, &mut image);
            self.images.insert(image);
        }
    }

    fn add_folder(&self, folder: u64, path: &Path, with_deletions: bool, image: &mut Image) {
        for (name, number) in &self.nodes[&folder].names {
            let (node, path) = (&self.nodes[number], path.join(name));
            let metadata = node.file.metadata().unwrap();
            if !(with_deletions && metadata.nlink() == 0) {
                image.0.insert(path.clone(), metadata.is_file().then(|| node.bytes.clone()));
                self.add_folder(*number, &path, with_deletions, image);
            }
        }
    }

    fn number_of(&mut self, path: &Path) -> u64 {
        let number = fs::metadata(path).unwrap().ino();
        let (bytes, names) = Default::default();
        self.nodes.entry(number).or_insert_with(|| Node {
            file: File::open(path).unwrap(),
            bytes,
            names,
        });
        number
    }
}
