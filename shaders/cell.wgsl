// A cell of a matrix is a distance and its weight: two f32, or one word if `batch.is_half`. That has the distance as
// f16, times 2^15 so that it is not flushed to zero, and the weight as bf16. A missing pair has no weight.

const HALF_SCALE = 32768.0;

fn unpack_half_cell(word: u32) -> vec2f {
    return vec2f(unpack2x16float(word & 0xffffu).x / HALF_SCALE, bitcast<f32>(word & 0xffff0000u));
}

fn pack_half_cell(pair: vec2f) -> u32 {
    return pack2x16float(vec2f(pair.x * HALF_SCALE, 0.0)) | ((bitcast<u32>(pair.y) + 0x8000u) & 0xffff0000u);
}
