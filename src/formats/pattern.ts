import { RegExpParser, type AST } from '@eslint-community/regexpp';
import { ConfigError, messageOf } from '../core/errors.js';
import type { Expression } from '../core/rules/automaton.js';
import { compilePatterns, type Patterns } from '../core/rules/patterns.js';
import { quote } from '../core/text.js';

/** Regular expressions as JavaScript has them, less all that needs backtracking. `where` is their place in the config. */
export function readPatterns(sources: readonly string[], where: string): Patterns {
  function explained<T>(what: string, work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw new ConfigError(
        `${where}: ${what}: ${messageOf(error).replace(/^Invalid regular expression: \/.*\/\w*: /s, '')}`,
      );
    }
  }
  const expressions = sources.map((source) =>
    explained(quote(source), () => {
      const expression = parse(source);
      compilePatterns([expression]);
      return expression;
    }),
  );
  return explained('all patterns together', () => compilePatterns(expressions));
}

function parse(source: string): Expression {
  if (source.includes('[:')) throw new Error('a class such as [:digit:] is not known: write [0-9] or \\p{L}');
  // Case never counts, and other dialects let a hyphen be escaped anywhere.
  const usual = source
    .replace(/^\(\?i\)/, '')
    .replace(/\\./gs, (escape) => (escape === '\\-' ? '\\x2d' : escape));
  return toExpression(
    new RegExpParser({ ecmaVersion: 2023 }).parsePattern(usual, 0, usual.length, { unicode: true }),
  );
}

function toExpression(node: AST.Pattern | AST.Alternative | AST.Element): Expression {
  switch (node.type) {
    case 'Pattern':
    case 'Group':
    case 'CapturingGroup':
      return { kind: 'choice', items: node.alternatives.map(toExpression) };
    case 'Alternative':
      return { kind: 'sequence', items: node.elements.map(toExpression) };
    case 'Quantifier':
      return { kind: 'repeat', item: toExpression(node.element), min: node.min, max: node.max };
    case 'Character':
    case 'CharacterSet':
    case 'CharacterClass':
      return { kind: 'set', set: new RegExp(node.raw, 'iu') };
    default:
      if (node.type === 'Assertion' && (node.kind === 'start' || node.kind === 'end'))
        return { kind: node.kind };
      throw new Error(
        `${quote(node.raw)} is not supported: a pattern has no look-around, back-reference or word boundary`,
      );
  }
}
