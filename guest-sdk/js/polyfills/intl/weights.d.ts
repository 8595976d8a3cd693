/** How a character or contraction sorts. */
export type Weights = [
  /** One for each letter that it is spelt with: ß has two, and an accent has none. */
  primaries: number[],
  /** One for each accent. */
  marks: number[],
  /** Its place among those with the same letters and accents, such as a, A and ª. */
  form: number,
  isUpper: number,
  /** How many of its letters come before its accents. */
  marksAfter?: number,
];
