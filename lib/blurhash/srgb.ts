/** From a byte, 0 to 255, to linear light, 0 to 1. */
export function srgbToLinear(value: number): number {
  const level = Math.min(255, Math.max(0, Math.trunc(value) || 0)) / 255;
  return level <= 0.04045 ? level / 12.92 : ((level + 0.055) / 1.055) ** 2.4;
}

/** From linear light, clamped to 0 to 1, to the nearest byte. */
export function linearToSrgb(value: number): number {
  const light = Math.min(1, Math.max(0, Number(value) || 0));
  return Math.trunc(255 * (light <= 0.0031308 ? light * 12.92 : 1.055 * light ** (1 / 2.4) - 0.055) + 0.5);
}
