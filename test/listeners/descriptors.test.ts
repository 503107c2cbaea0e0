import { expect, test } from 'vitest';
import { tcp } from '../support/beep.js';
import { file } from '../support/files.js';
import { spawnServer } from '../support/server.js';
import { readAll, whois } from '../support/storefront.js';
import { findTool } from '../support/tools.js';

const OPEN_FILES = 512;

test.skipIf(!findTool('prlimit')).each(['whois', 'beep', 'http', 'admin'])(
  'a WHOIS client gets a record while more peers hold the %s port than the process may open files',
  async (port) => {
    const { log } = await spawnServer([file('names.txt', 'tea.test\n')], {
      ports: { whois: '127.0.0.1:0' },
      under: ['prlimit', `--nofile=${OPEN_FILES}`],
    });
    const addresses = log.find(({ msg }) => msg === 'ready');
    const ask = () => whois(addresses.whois, 'tea.test\r\n');

    const crowd = [];
    while (crowd.length < OPEN_FILES + 50) crowd.push(await tcp(addresses[port]));
    // Connections are accepted in order, so once the last is turned away, all are.
    await readAll(crowd.at(-1));
    expect(await ask()).toMatch(/^Domain: \S+\r\nStatus: UNKNOWN\r\nReason: busy\r\n$/);

    for (const socket of crowd) socket.destroy();
    await expect.poll(ask).toContain('Status: REGISTERED');
  },
);
