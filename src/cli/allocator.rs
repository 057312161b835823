//! The system's allocator, except that running out of memory is an error and not an abort.
//!
//! Jobs check their memory before they begin. This is for what those estimates miss under a tight limit.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::base::memory::give_back;

/// A block of zeros this large is a matrix. Before it, what a search has freed is given back: 60 MB at 10,000 taxa.
const MATRIX_BYTES: usize = 64 << 20;

/// The program and the Python package each make this their global allocator. The library does not impose it.
pub struct Reporting;

#[allow(unsafe_code, reason = "stable Rust has no other way to hear of a failed allocation")]
// SAFETY: every call goes to `System` with its arguments unchanged, and its result is returned unchanged.
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of `alloc`.
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if layout.size() >= MATRIX_BYTES {
            give_back();
        }
        // SAFETY: the caller keeps the contract of `alloc_zeroed`.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the contract of `realloc`, and `block` came from `System`.
        checked(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the contract of `dealloc`, and `block` came from `System`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        out_of_memory();
    }
    block
}

/// Allocates nothing. Of several threads that fail at once, the first speaks and the others wait for the end.
#[cold]
fn out_of_memory() -> ! {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    if IS_ENDING.swap(true, Ordering::SeqCst) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    } else {
        let message = b"error: out of memory; allow the job more, or use fewer taxa or --threads\n";
        _ = std::io::stderr().write_all(message);
        crate::base::files::try_remove_temporary_files();
    }
    std::process::exit(1)
}
