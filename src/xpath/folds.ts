import { toNumber } from './values.js';

/** Stands before each text of a `join`, since no document can hold it. */
export const JOINT = '\0';

export interface Fold<T> {
  readonly start: T;
  add(total: T, text: string): T;
}

/** The reducers that take the text of every node, one at a time. */
export const FOLDS = {
  sum: { start: 0, add: (total, text) => total + toNumber(text) } as Fold<number>,
  min: { start: Number.POSITIVE_INFINITY, add: (least, text) => Math.min(least, toNumber(text)) } as Fold<number>,
  max: { start: Number.NEGATIVE_INFINITY, add: (most, text) => Math.max(most, toNumber(text)) } as Fold<number>,
  join: { start: '', add: (all, text) => all + JOINT + text } as Fold<string>,
} as Record<'sum' | 'min' | 'max' | 'join', Fold<number | string>>;

export const isFold = (name: string): name is keyof typeof FOLDS => Object.hasOwn(FOLDS, name);
