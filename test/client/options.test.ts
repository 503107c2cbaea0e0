// Nothing here sends: a wrong address that got through would be somebody else's.

import { expect, test } from 'vitest';
import { toTarget } from '../../src/client/options.js';
import { Client, ConfigError, parseIrisUri, UriError } from '../../src/index.js';

test.each(['7150', '7150:7150', '10.1', '127.1:7150', '0x7f000001', '0177.0.0.1', '256.0.0.1', 'a.test:0'])(
  '%s is no server',
  (text) => {
    expect(() => toTarget(text, 'lwz')).toThrow(ConfigError);
    expect(() => parseIrisUri(`iris:dchk1//${text}`)).toThrow(UriError);
  },
);

test.each(['7150', ':7150'])('%s gets the address that was meant as a hint', (text) => {
  expect(() => toTarget(text, 'lwz')).toThrow('write 127.0.0.1:7150');
});

test.each(['localhost', '127.0.0.1', '[::1]:7150', '7150.test', 'host1:7150'])('%s is a server', (text) => {
  expect(text).toContain(toTarget(text, 'lwz').host);
});

test.each([
  [{ server: 'a b' }, 'neither HOST:PORT'],
  [{ server: [] }, 'empty list'],
  [{ server: 7150 }, 'server must be HOST:PORT'],
  [{ server: { host: 'localhost' } }, 'server must be HOST:PORT'],
  [{ beep: '7020' }, 'neither HOST:PORT'],
  [{ host: 'localhost' }, 'unknown option "host"'],
  ['127.0.0.1:7150', 'the options are an object'],
  [{ concurrency: 0 }, 'concurrency must be a whole number'],
  [{ timeout: NaN }, 'timeout must be a whole number'],
  [{ timeout: '2s' }, 'timeout must be a whole number'],
  [{ dialect: 'x' }, 'dialect'],
  [{ tls: { rejectUnauthorized: false } }, 'tls must be true, or an object with'],
  [{ nameServers: ['x'] }, 'name server'],
  [{ nameServers: '127.0.0.1' }, 'a list'],
])('%j is a ConfigError', (options, message) => {
  expect(() => new Client(options)).toThrow(ConfigError);
  expect(() => new Client(options)).toThrow(message);
});
