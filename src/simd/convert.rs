//! Loads, stores and conversions of whole vectors, which pulp lacks. The compiler's own vectorising of such
//! loops is unreliable, so x86-64 and AArch64 have their instructions spelled out, and other processors go lane by
//! lane.

#[cfg(target_arch = "aarch64")]
use std::arch::aarch64::*;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use bytemuck::{Pod, cast_slice, cast_slice_mut, pod_read_unaligned};
use pulp::Simd;

use super::Real;
use super::lanes::{Lanes, panel_width};

/// Returns from the function with what the first block gives on AVX-512, or the second on AVX2.
macro_rules! on_x86 {
    ($simd:ty, $wide:expr, $narrow:expr) => {
        #[cfg(target_arch = "x86_64")]
        if std::any::TypeId::of::<$simd>() == std::any::TypeId::of::<pulp::x86::V4>() {
            // SAFETY: the caller holds a `V4`, which exists only where its instructions do. Those that touch memory
            // are masked to a slice.
            return unsafe { $wide };
        } else if std::any::TypeId::of::<$simd>() == std::any::TypeId::of::<pulp::x86::V3>() {
            // SAFETY: likewise for `V3`.
            return unsafe { $narrow };
        }
    };
}

/// The same on NEON.
macro_rules! on_neon {
    ($simd:ty, $body:expr) => {
        #[cfg(target_arch = "aarch64")]
        if std::any::TypeId::of::<$simd>() == std::any::TypeId::of::<pulp::aarch64::Neon>() {
            // SAFETY: the caller holds a `Neon`, which exists only where its instructions do. None touches memory.
            return unsafe { $body };
        }
    };
}

/// The bytes of `values` as one value.
#[inline(always)]
pub fn read<V: Pod, T: Pod>(values: &[T]) -> V {
    pod_read_unaligned(cast_slice(&values[..size_of::<V>() / size_of::<T>()]))
}

/// Overwrites the start of `values` with the bytes of `vector`.
#[inline(always)]
pub fn write<V: Pod, T: Pod>(values: &mut [T], vector: V) {
    cast_slice_mut(&mut values[..size_of::<V>() / size_of::<T>()])
        .copy_from_slice(bytemuck::bytes_of(&vector));
}

#[inline(always)]
fn same_bits<A: Pod, B: Pod>(vector: A) -> B {
    read(&[vector])
}

#[inline(always)]
fn from_lanes<V: Pod, T: Pod>(lane: impl Fn(usize) -> T) -> V {
    let mut vector = [V::zeroed()];
    cast_slice_mut(&mut vector).iter_mut().enumerate().for_each(|(place, value)| *value = lane(place));
    vector[0]
}

/// The first of `values` as a vector of `T`.
#[inline(always)]
pub fn load<T: Real, F: Real, S: Simd>(_: S, values: &[F]) -> T::Vector<S> {
    let values = &values[..panel_width::<T, S>(1)];
    if size_of::<T>() == size_of::<F>() {
        return read(values);
    } else if size_of::<T>() > size_of::<F>() {
        on_x86!(S, same_bits(_mm512_cvtps_pd(read(values))), same_bits(_mm256_cvtps_pd(read(values))));
        on_neon!(S, same_bits(vcvt_f64_f32(read(values))));
    } else {
        on_x86!(
            S,
            same_bits(_mm512_insertf32x8::<1>(
                _mm512_castps256_ps512(_mm512_cvtpd_ps(read(values))),
                _mm512_cvtpd_ps(read(&values[8..]))
            )),
            same_bits(_mm256_set_m128(_mm256_cvtpd_ps(read(&values[4..])), _mm256_cvtpd_ps(read(values))))
        );
        on_neon!(S, same_bits(vcvt_high_f32_f64(vcvt_f32_f64(read(values)), read(&values[2..]))));
    }
    from_lanes(|lane| T::from_f64(values[lane].to_f64()))
}

/// The same for `values` that may not fill it. The other lanes are zero, and nothing beyond `values` is read.
#[inline(always)]
pub fn load_part<T: Real, F: Real, S: Simd>(_simd: S, values: &[F]) -> T::Vector<S> {
    #[cfg(target_arch = "x86_64")]
    let (first, words) = (values.as_ptr().cast::<i32>(), size_of_val(values) / size_of::<i32>());
    on_x86!(
        S,
        load::<T, F, S>(
            _simd,
            cast_slice(&[
                _mm512_maskz_loadu_epi32(wide_mask(words), first),
                _mm512_maskz_loadu_epi32(wide_mask(words.saturating_sub(16)), first.wrapping_add(16)),
            ])
        ),
        load::<T, F, S>(
            _simd,
            cast_slice(&[
                _mm256_maskload_epi32(first, narrow_mask(words)),
                _mm256_maskload_epi32(first.wrapping_add(8), narrow_mask(words.saturating_sub(8))),
            ])
        )
    );
    from_lanes(|lane| values.get(lane).map_or(T::zero(), |x| T::from_f64(x.to_f64())))
}

/// Overwrites `values` with as much of `vector` as they have room for.
#[inline(always)]
pub fn write_part<T: Real, S: Simd>(_: S, values: &mut [T], vector: T::Vector<S>) {
    #[cfg(target_arch = "x86_64")]
    let (first, words) = (values.as_mut_ptr().cast::<i32>(), size_of_val(values) / size_of::<i32>());
    on_x86!(
        S,
        _mm512_mask_storeu_epi32(first, wide_mask(words), same_bits(vector)),
        _mm256_maskstore_epi32(first, narrow_mask(words), same_bits(vector))
    );
    values.iter_mut().zip(cast_slice(&[vector])).for_each(|(value, &lane)| *value = lane);
}

/// Picks the first `words` of an AVX-512 vector.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn wide_mask(words: usize) -> u16 {
    ((1u32 << words.min(16)) - 1) as u16
}

/// The same for AVX2.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn narrow_mask(words: usize) -> __m256i {
    const WINDOW: [i32; 16] = [-1, -1, -1, -1, -1, -1, -1, -1, 0, 0, 0, 0, 0, 0, 0, 0];
    read(&WINDOW[8 - words.min(8)..])
}

/// Each float whose exponent field holds the low bits of that lane, and whose fraction is zero.
#[inline(always)]
pub fn shift_into_exponent<T: Real, S: Simd>(_: S, values: T::Vector<S>) -> T::Vector<S> {
    if size_of::<T>() == size_of::<f32>() {
        on_x86!(
            S,
            same_bits(_mm512_slli_epi32::<23>(same_bits(values))),
            same_bits(_mm256_slli_epi32::<23>(same_bits(values)))
        );
        return from_lanes(|lane| cast_slice::<_, u32>(&[values])[lane] << 23);
    }
    on_x86!(
        S,
        same_bits(_mm512_slli_epi64::<52>(same_bits(values))),
        same_bits(_mm256_slli_epi64::<52>(same_bits(values)))
    );
    from_lanes(|lane| cast_slice::<_, u64>(&[values])[lane] << 52)
}

/// Rounded toward zero, as the bits of i32. What does not fit gives anything.
#[inline(always)]
pub fn truncate<S: Simd>(_: S, values: S::f32s) -> S::u32s {
    on_x86!(
        S,
        same_bits(_mm512_cvttps_epi32(same_bits(values))),
        same_bits(_mm256_cvttps_epi32(same_bits(values)))
    );
    on_neon!(S, same_bits(vcvtq_s32_f32(same_bits(values))));
    from_lanes(|lane| cast_slice::<_, f32>(&[values])[lane] as i32)
}

#[inline(always)]
pub fn load_halves<S: Simd>(_: S, halves: &[u16]) -> S::u32s {
    on_x86!(
        S,
        same_bits(_mm512_cvtepu16_epi32(read(halves))),
        same_bits(_mm256_cvtepu16_epi32(read(halves)))
    );
    on_neon!(S, same_bits(vmovl_u16(read(halves))));
    from_lanes(|lane| u32::from(halves[lane]))
}

/// Each word must fit.
#[inline(always)]
pub fn store_halves<S: Simd>(_: S, halves: &mut [u16], words: S::u32s) {
    on_x86!(
        S,
        write(halves, _mm512_cvtepi32_epi16(same_bits(words))),
        write(halves, packed_halves(same_bits(words)))
    );
    on_neon!(S, write(halves, vmovn_u32(same_bits(words))));
    halves.iter_mut().zip(cast_slice::<_, u32>(&[words])).for_each(|(half, &word)| *half = word as u16);
}

/// Each word must fit.
#[inline(always)]
pub fn store_bytes<S: Simd>(_: S, bytes: &mut [u8], words: S::u32s) {
    on_x86!(S, write(bytes, _mm512_cvtepi32_epi8(same_bits(words))), {
        let halves = packed_halves(same_bits(words));
        write(bytes, _mm_cvtsi128_si64(_mm_packus_epi16(halves, halves)))
    });
    on_neon!(S, {
        let halves = vmovn_u32(same_bits(words));
        write(bytes, vget_lane_u32::<0>(same_bits(vmovn_u16(vcombine_u16(halves, halves)))))
    });
    bytes.iter_mut().zip(cast_slice::<_, u32>(&[words])).for_each(|(byte, &word)| *byte = word as u8);
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx2")]
fn packed_halves(words: __m256i) -> __m128i {
    _mm_packus_epi32(_mm256_castsi256_si128(words), _mm256_extracti128_si256::<1>(words))
}

/// What the entries of a row are multiplied by as they are copied.
#[derive(Clone, Copy)]
pub enum Factors<'f, T> {
    None,
    Same(T),
    Each(&'f [T]),
}

/// Copies `from` to the start of `to`. The last vector overlaps the one before it, which is quicker than a
/// loop over what is left.
#[inline(always)]
pub fn copy_row<T: Real, F: Real, S: Simd>(simd: S, to: &mut [T], from: &[F], factors: Factors<T>) {
    let (lanes, len) = (panel_width::<T, S>(1), from.len());
    let to = &mut to[..len];
    if len < lanes {
        for (at, (to, from)) in to.iter_mut().zip(from).enumerate() {
            *to = match (T::from_f64(from.to_f64()), factors) {
                (value, Factors::None) => value,
                (value, Factors::Same(factor)) => value * factor,
                (value, Factors::Each(factors)) => value * factors[at],
            };
        }
        return;
    }
    for (place, (to, from)) in to.chunks_exact_mut(lanes).zip(from.chunks_exact(lanes)).enumerate() {
        copy_vector(simd, to, from, factors, place * lanes);
    }
    if !len.is_multiple_of(lanes) {
        copy_vector(simd, &mut to[len - lanes..], &from[len - lanes..], factors, len - lanes);
    }
}

#[inline(always)]
fn copy_vector<T: Real, F: Real, S: Simd>(simd: S, to: &mut [T], from: &[F], factors: Factors<T>, at: usize) {
    let values = load::<T, F, S>(simd, from);
    let scaled = match factors {
        Factors::None => values,
        Factors::Same(factor) => <T as Lanes>::mul(simd, [values, factor.splat(simd)]),
        Factors::Each(factors) => <T as Lanes>::mul(simd, [values, read(&factors[at..])]),
    };
    write(to, scaled);
}
