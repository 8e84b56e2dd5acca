import fc from 'fast-check';

export const pick = (...values) => fc.constantFrom(...values);

/** Takes `[weight, arbitrary]` pairs, and leaves out those without weight. Shrinking tends to the first. */
export function weighted(...pairs) {
  const choices = pairs.filter(([weight]) => weight > 0).map(([weight, arbitrary]) => ({ weight, arbitrary }));
  return fc.oneof({ withCrossShrink: true }, ...choices);
}

/** `undefined`, but for about one time in `times`. */
export const oneIn = (times, arbitrary) => weighted([times - 1, pick(undefined)], [1, arbitrary]);

export const list = (item, minLength, maxLength) => fc.array(item, { minLength, maxLength, size: 'max' });

const lifted = (value) => (value instanceof fc.Arbitrary ? value : fc.constant(value));

/** An object whose fields are arbitraries or constants. */
export function object(fields) {
  const names = Object.keys(fields);
  return fc.tuple(...Object.values(fields).map(lifted)).map((values) => {
    const made = {};
    for (const [i, value] of values.entries()) if (value !== undefined) made[names[i]] = value;
    return made;
  });
}

export const joined = (...parts) => fc.tuple(...parts.map(lifted)).map((texts) => texts.join(''));
