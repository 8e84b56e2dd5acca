import type { Scalar } from '../../model/options.js';
import type { Failure } from '../../support/promises.js';
import type { Comparison } from '../../xpath/ast.js';
import { COMPARISONS, MIRRORED, toNumber } from '../../xpath/values.js';
import { type Condition, combine, Eventual } from './eventual.js';
import type { RunningCount } from './running-count.js';
import type { ValueSink } from './sinks.js';

/** One operand of a comparison with a path. It holds if any pair of the two sides' values does. */
class Side implements ValueSink {
  other: Side = this;
  private ended = false;
  private isEmpty = true;
  private failure: Failure | undefined = undefined;
  /** Kept only while the other side can still bring values. */
  private values: Scalar[] | Set<Scalar> = [];

  constructor(
    private readonly operator: Comparison,
    private readonly result: Condition,
    /** Both sides are strings, and equality can be looked up. */
    isLookUp: boolean,
  ) {
    if (isLookUp) this.values = new Set();
  }

  get done(): boolean {
    return this.result.settled;
  }

  value(value: Scalar): void {
    if (this.done) return;
    const { other, values } = this;
    const holds = COMPARISONS[this.operator];
    this.isEmpty = false;
    if (other.values instanceof Set ? other.values.has(value) : other.values.some((each) => holds(value, each))) {
      this.result.resolve(true);
    } else if (other.ended) return;
    else if (values instanceof Set) values.add(value);
    else values.push(value);
  }

  end(failure: Failure | undefined): void {
    const { other, result } = this;
    this.ended = true;
    this.failure = failure;
    if (this.isEmpty && !failure) result.resolve(false);
    if (!other.ended) return;
    const either = failure ?? other.failure;
    if (either) result.fail(either);
    else result.resolve(false);
  }
}

export function compareSets(
  operator: Comparison,
  bothPaths: boolean,
): { left: ValueSink; right: ValueSink; result: Condition } {
  const result = new Eventual<boolean>();
  const left = new Side(operator, result, bothPaths && operator === '=');
  const right = new Side(MIRRORED[operator], result, bothPaths && operator === '=');
  left.other = right;
  right.other = left;
  return { left, right, result };
}

/** `count + offset` against a value. A count only grows, so the answer is known as soon as it has passed the value. */
export function compareGrowing(
  operator: Comparison,
  count: RunningCount,
  offset: number,
  other: Eventual<Scalar>,
): Condition {
  const holds = COMPARISONS[operator];
  const result = combine<Scalar, boolean>([count, other], (total, value) => holds(Number(total) + offset, value));
  other.whenSettled(() => {
    const { value } = other;
    if (result.settled || value === undefined || typeof value === 'boolean') return;
    const bound = toNumber(value) - offset;
    const decisive = operator === '>=' || operator === '<' ? Math.ceil(bound) : Math.floor(bound) + 1;
    count.whenAtLeast(decisive, () => result.resolve(holds(count.least + offset, value)));
  });
  return result;
}
