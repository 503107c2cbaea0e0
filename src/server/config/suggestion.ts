import distance from 'damerau-levenshtein';

/** The known key that a mistyped one is close to, if any. Two swapped letters count as one mistake. */
export function closestTo(typed: string, known: readonly string[]): string | undefined {
  const plain = (key: string): string => key.slice(0, 64).toLowerCase().replace(/[-_ ]/g, '');
  const scored = known.map((key) => ({ key, steps: distance(plain(typed), plain(key)).steps }));
  const [best] = scored.sort((a, b) => a.steps - b.steps);
  return best && best.steps <= Math.max(1, plain(typed).length / 3) ? best.key : undefined;
}
