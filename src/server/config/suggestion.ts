/** How many letters have to be added, dropped, changed or swapped to make one word of the other. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    rows.push([i]);
    for (let j = 1; j <= b.length; j++) {
      const swapped =
        a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] && i > 1 && j > 1 ? rows[i - 2][j - 2] + 1 : Infinity;
      rows[i][j] = Math.min(
        rows[i - 1][j] + 1,
        rows[i][j - 1] + 1,
        rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]),
        swapped,
      );
    }
  }
  return rows[a.length][b.length];
}

/** The known key that a mistyped one is close to, if any. */
export function closestTo(typed: string, known: readonly string[]): string | undefined {
  const plain = (key: string): string => key.slice(0, 64).toLowerCase().replace(/[-_ ]/g, '');
  const scored = known.map((key) => ({ key, steps: distance(plain(typed), plain(key)) }));
  const [best] = scored.sort((a, b) => a.steps - b.steps);
  return best && best.steps <= Math.max(1, plain(typed).length / 3) ? best.key : undefined;
}
