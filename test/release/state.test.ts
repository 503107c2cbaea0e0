// State folders of versions 2 and 3, as their releases left them after serving `sources` with both origins up.
// `answers.json` has what each said then: of names that its files took, of names that its feeds took, of free ones,
// and of those that only a refused file had.

import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { file, rewrite } from '../support/files.js';
import { freePort, serveFile } from '../support/server.js';

async function expectAnswers(server, expected) {
  const names = Object.keys(expected);
  const answers = (await server.client.check(names)).map(({ availability, statuses = [] }, n) => [
    names[n],
    [availability, ...statuses].join(' '),
  ]);
  expect(Object.fromEntries(answers)).toEqual(expected);
}

/** The first start reads the release's state, and the second whatever the first has made of it. */
async function atTwoStarts(config, work) {
  for (let again = 0; again < 2; again++) {
    const server = await serveFile(config);
    await work(server);
    await server.server.close();
  }
}

describe.each(['9d81a91', '58cc593'])('the state of %s', (commit) => {
  const release = join(import.meta.dirname, commit);
  const contents = (folder) =>
    readdirSync(join(release, folder)).map((name) => [name, readFileSync(join(release, folder, name))]);
  const { files, feeds, free, refused } = JSON.parse(readFileSync(join(release, 'answers.json')));

  /** Copies the state and its sources to new paths, with nothing at the origins' ports. Gives the config's path. */
  async function install({ cut = '' } = {}) {
    const [home, port] = [file('home'), await freePort()];
    mkdirSync(join(home, 'state'), { recursive: true });
    for (const [name, bytes] of contents('state'))
      writeFileSync(join(home, 'state', basename(name, '.gz')), gunzipSync(bytes));
    for (const [name, bytes] of contents('sources')) {
      const lines = bytes
        .toString()
        .replaceAll('PORT', port)
        .split(/(?<=\n)/);
      // At the end of a line, so that only the state can show the cut.
      rewrite(join(home, name), lines.slice(0, name === cut ? lines.length / 2 : undefined).join(''));
    }
    return join(home, 'dchkd.yaml');
  }

  test('whole files are served as before', async () => {
    await atTwoStarts(await install(), (server) => expectAnswers(server, { ...files, ...free }));
  });

  test("the feeds' names stay taken while their origins are down, and none is on sale", async () => {
    await atTwoStarts(await install(), (server) =>
      expectAnswers(server, { ...feeds, ...refused, 'free.far': 'unknown', 'free.fun': 'unknown' }),
    );
  });

  test.each(['test.zone', 'co.test.txt', 'registered.csv', 'far.txt', 'reserved.txt'])(
    'a cut %s is not accepted',
    async (cut) => {
      // This cut takes only one name from the zone test, and the loss of a single name never counts.
      const single = cut === 'registered.csv' ? 'unpaid.test' : undefined;
      const taken = Object.entries({ ...files, ...feeds }).filter(([name]) => name !== single);
      await atTwoStarts(await install({ cut }), async (server) => {
        const found = await server.check(...taken.map(([name]) => name));
        expect(taken.map(([name], n) => [name, found[n]])).toEqual(
          taken.map(([name, answer]) => [name, answer.split(' ')[0]]),
        );
      });
    },
  );
});
