import type { Scalar } from '../../model/options.js';
import {
  type Compare,
  contains,
  type Expr,
  exists,
  isNodes,
  isPositional,
  type Nodes,
  type Reduce,
  type Value,
} from '../../xpath/ast.js';
import { evaluate, lastPositionOf, select } from '../../xpath/evaluate.js';
import { nameOf, type XNode } from '../../xpath/nodes.js';
import { patternError } from '../../xpath/pattern-text.js';
import { COMPARISONS, MIRRORED, toNumber } from '../../xpath/values.js';
import { compareGrowing, compareSets } from '../match/comparisons.js';
import { and, type Condition, combine, Eventual, FALSE, known, or, TRUE } from '../match/eventual.js';
import { PathEvaluation } from '../match/path-evaluation.js';
import { RunningCount } from '../match/running-count.js';
import { AnyOrderSink, CountSink, ExistsSink, InOrderSink, Recording, type ValueSink } from '../match/sinks.js';
import { isAbsolute, isContextFree, isImmediate, selectsLeaves } from './analysis.js';
import type { EvaluationContext, Evaluator, NodeSink, Predicate } from './graph.js';
import { GraphBuilder, type Surroundings } from './graph-builder.js';
import { isUpward, nestUpwardSteps } from './rewrite.js';

/** What is known of an expression's context node when it is compiled. */
export type Focus = 'document' | 'leaf' | 'any';

type Feeder = (context: EvaluationContext, sink: ValueSink) => void;

const ONE = known(1);

/** Turns the expressions of one pattern into evaluators that work as the events go by, or refuses them. */
export class Compiler implements Surroundings {
  /** To be started at the document, in this order. */
  readonly globals: ((document: EvaluationContext) => void)[] = [];

  constructor(private readonly source: string) {}

  refuse(reason: string, at: number): never {
    throw patternError('UNSTREAMABLE', reason, this.source, at);
  }

  predicates(predicates: readonly Value[], onLeaf: boolean): Predicate[] {
    let needsSize = false;
    return predicates.map((predicate) => {
      needsSize ||= contains(predicate, ({ kind }) => kind === 'last');
      return {
        decide: isImmediate(predicate, onLeaf) ? (node) => decide(predicate, node) : undefined,
        evaluate: this.value(predicate, onLeaf ? 'leaf' : 'any') as Evaluator<boolean>,
        positional: isPositional(predicate),
        lastPosition: needsSize ? Number.POSITIVE_INFINITY : lastPositionOf(predicate),
      };
    });
  }

  value(expr: Value, focus: Focus): Evaluator {
    if (expr.kind === 'literal') {
      const cell = known(expr.value);
      return () => cell;
    }
    if (isImmediate(expr, focus === 'leaf'))
      return ({ node }) => new Eventual<Scalar>().attempt(() => evaluate(expr, node));
    if (focus !== 'document' && isContextFree(expr)) return this.global(this.value(expr, 'document'));
    switch (expr.kind) {
      case 'call': {
        const args = expr.args.map((argument) => this.value(argument, focus));
        return (context) =>
          combine(
            args.map((argument) => argument(context)),
            expr.apply,
          );
      }
      case 'and':
      case 'or':
        return this.junction(expr.kind, expr.operands, focus);
      case 'compare':
        return this.compare(expr, focus);
      case 'reduce':
        return this.reduce(expr, focus);
      case 'open-predicate':
        return openPredicate(this.value(expr.value, focus));
      case 'last':
        return ({ size }) => size ?? ONE;
      default:
        return ({ position }) => position ?? ONE;
    }
  }

  private global<T>(start: (document: EvaluationContext) => T): (context: EvaluationContext) => T {
    this.globals.push((document) => document.scan.globals.set(start, start(document)));
    return ({ scan }) => scan.globals.get(start) as T;
  }

  private junction(kind: 'and' | 'or', operands: readonly Value[], focus: Focus): Evaluator<boolean> {
    const evaluators = operands.map((operand) => this.value(operand, focus) as Evaluator<boolean>);
    const [join, neutral] = kind === 'and' ? [and, TRUE] : [or, FALSE];
    return (context) => {
      let result = neutral;
      for (let i = 0; i < evaluators.length && result.value !== !neutral.value; i++) {
        result = join(result, evaluators[i](context));
      }
      return result;
    };
  }

  /** The branches of a union that one run cannot serve, where order and repeats do not matter. */
  private apart(expr: Expr, focus: Focus): readonly Nodes[] | undefined {
    if (expr.kind !== 'union') return undefined;
    const standsAlone = (branch: Nodes): boolean =>
      (focus !== 'document' && isAbsolute(branch)) || (branch.kind === 'path' && branch.steps.some(isUpward));
    return expr.branches.some(standsAlone) ? expr.branches : undefined;
  }

  private path(nodes: Nodes, focus: Focus): (context: EvaluationContext, sink: NodeSink) => void {
    const builder = new GraphBuilder(this);
    const start = builder.slot();
    const end = builder.add(
      nodes,
      { context: start, root: focus === 'document' ? start : undefined },
      focus === 'leaf',
    );
    if (builder.graph[end].length > 0) builder.connect(end, builder.slot());
    return (context, sink) => new PathEvaluation(builder.graph, context, sink).start();
  }

  private reduce({ name, nodes }: Reduce, focus: Focus): Evaluator {
    const branches = name === 'boolean' ? this.apart(nodes, focus) : undefined;
    if (branches) return this.junction('or', branches.map(exists), focus);
    const run = this.path(name === 'boolean' ? nestUpwardSteps(nodes) : nodes, focus);
    return (context) => {
      if (name === 'boolean') {
        const found = new ExistsSink();
        run(context, new AnyOrderSink(found, undefined));
        return found.result;
      }
      const textOf = (node: XNode): Eventual<string> =>
        name === 'string' || name === 'sum'
          ? context.scan.textOf(node, context)
          : known(nameOf(node.item, name as 'name'));
      const sink =
        name === 'count'
          ? new CountSink()
          : name === 'sum'
            ? new InOrderSink(textOf, 0, (sum, text) => sum + toNumber(text), false)
            : new InOrderSink(textOf, '', (_, text) => text, true);
      run(context, sink);
      return sink.result;
    };
  }

  private compare(expr: Compare, focus: Focus): Evaluator<boolean> {
    const { operator, left, right } = expr;
    if (!isNodes(left) && !isNodes(right)) return this.compareScalars(expr, focus);
    const split =
      this.apart(left, focus)?.map((branch) => ({ ...expr, left: branch })) ??
      this.apart(right, focus)?.map((branch) => ({ ...expr, right: branch }));
    if (split) return this.junction('or', split, focus);
    const feedLeft = this.feeder(left, focus);
    const feedRight = this.feeder(right, focus);
    return (context) => {
      const sides = compareSets(operator, isNodes(left) && isNodes(right));
      feedRight(context, sides.right);
      if (!sides.result.settled) feedLeft(context, sides.left);
      return sides.result;
    };
  }

  private compareScalars({ operator, left, right }: Compare, focus: Focus): Evaluator<boolean> {
    const isMirrored = growth(left as Value) === undefined && growth(right as Value) !== undefined;
    const [first, second] = (isMirrored ? [right, left] : [left, right]) as Value[];
    const relation = isMirrored ? MIRRORED[operator] : operator;
    const { count, offset } = growth(first) ?? { count: first, offset: undefined };
    const evaluateFirst = this.value(count, focus);
    const evaluateSecond = this.value(second, focus);
    const holds = COMPARISONS[relation];
    return (context) => {
      const a = evaluateFirst(context);
      const b = evaluateSecond(context);
      if (a instanceof RunningCount && offset !== undefined) return compareGrowing(relation, a, offset, b);
      return combine([a, b], (x, y) => holds(offset === undefined ? x : toNumber(x) + offset, y));
    };
  }

  /** Gives a comparison the values of one of its operands. */
  private feeder(expr: Expr, focus: Focus): Feeder {
    if (!isNodes(expr)) {
      const scalar = this.value(expr, focus);
      return (context, sink) => {
        const cell = scalar(context);
        cell.whenSettled(() => {
          if (cell.value !== undefined) sink.value(cell.value);
          sink.end(cell.failure);
        });
      };
    }
    if (isImmediate(expr, focus === 'leaf') && selectsLeaves(expr, focus === 'leaf')) {
      return ({ node }, sink) => {
        const found = new Eventual<XNode[]>().attempt(() => select(expr, node));
        for (const each of found.value ?? []) sink.value(each.text);
        sink.end(found.failure);
      };
    }
    if (focus !== 'document' && isContextFree(expr)) {
      const feed = this.feeder(expr, 'document');
      const recordingOf = this.global((document) => {
        const recording = new Recording();
        feed(document, recording);
        return recording;
      });
      return (context, sink) => recordingOf(context).replay(sink);
    }
    const run = this.path(expr, focus);
    return (context, sink) => run(context, new AnyOrderSink(sink, (node) => context.scan.textOf(node, context)));
  }
}

function decide(predicate: Value, node: XNode): Condition {
  try {
    return evaluate(predicate, node) ? TRUE : FALSE;
  } catch (error) {
    return new Eventual<boolean>().fail({ error });
  }
}

/** Asks for the position only if the value turns out to be a number. */
function openPredicate(evaluateValue: Evaluator): Evaluator<boolean> {
  return (context) => {
    const cell = evaluateValue(context);
    const result = new Eventual<boolean>();
    cell.whenSettled(() => {
      if (typeof cell.value === 'number') combine([context.position ?? ONE], (at) => at === cell.value, result);
      else combine([cell], Boolean, result);
    });
    return result;
  };
}

/** Recognises `last()` and `count(...)`, alone or with a whole number added or taken away. */
function growth(expr: Value): { count: Value; offset: number } | undefined {
  if (expr.kind === 'last' || (expr.kind === 'reduce' && expr.name === 'count')) return { count: expr, offset: 0 };
  if (expr.kind !== 'call' || (expr.name !== '+' && expr.name !== '-')) return undefined;
  const [first, second] = expr.args;
  if (growth(first)?.count !== first || second.kind !== 'literal' || !Number.isInteger(second.value)) return undefined;
  return { count: first, offset: expr.name === '+' ? Number(second.value) : -second.value };
}
