// A CommonJS program, which check.sh compiles under each `module` setting that makes one.

import assert from 'node:assert/strict';
import { Client, ConfigError, type ClientOptions } from 'dchkd';

const options: ClientOptions = { concurrency: 0 };
assert.throws(() => new Client(options), ConfigError);
console.log('require() works, with its types');
