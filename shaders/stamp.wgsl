// Ends every submission. A driver that kills a long one does not always say so, but the count falls short.

@group(0) @binding(0) var<storage, read_write> stamps: u32;

@compute @workgroup_size(1)
fn main() {
    stamps += 1u;
}
