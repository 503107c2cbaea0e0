import { expect, test } from 'vitest';
import { file } from '../../support/files.js';
import { spawnServer } from '../../support/server.js';

test('a served zone with no names gets a warning at every start, also from a saved state', async () => {
  const bare = file('bare.zone', '$ORIGIN example.\n@ SOA a.test. b.test. 1 2 3 4 5\n@ NS a.test.\n');
  const args = [bare, file('names', 'a.test\n'), '--zone', 'test', '--zone', 'org', '--state', file('state')];
  for (let start = 0; start < 2; start++) {
    const { log, child } = await spawnServer(args);
    child.kill();
    const warned = log.flatMap(({ msg }) => /no file has a name under (\w+)/.exec(msg)?.[1] ?? []);
    expect(warned.sort()).toEqual(['example', 'org']);
  }
});
