import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { toAscii } from '../../../src/core/names/name.js';
import { mayHaveInnerSuffixes } from '../../../src/core/names/suffix.js';

/** The library lists its suffixes only in this private trie. */
const trie = createRequire(import.meta.url)('tldts/dist/cjs/src/data/trie.js');
const ICANN = 1;

test('every zone with a public suffix directly under it is known as such', () => {
  let offset = 0;
  const labels = Array.from(trie.edgeLength, (length) => trie.labelText.slice(offset, (offset += length)));
  const parents = new Set();
  function visit(node, zone) {
    for (let edge = trie.edgeStart[node]; edge < trie.edgeStart[node + 1]; edge++) {
      const child = trie.edgeChild[edge];
      if (zone && trie.nodeFlags[child] & ICANN) parents.add(toAscii(zone) ?? zone);
      visit(child, zone ? `${labels[edge]}.${zone}` : labels[edge]);
    }
  }
  visit(trie.rulesRoot, '');
  expect(parents).toContain('uk');
  expect([...parents].filter((zone) => !mayHaveInnerSuffixes(zone))).toEqual([]);
  expect(['com', 'shop', 'example'].filter(mayHaveInnerSuffixes)).toEqual([]);
});
