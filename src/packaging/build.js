// What the compiler leaves undone. Afterwards `dist` runs without `src`.
import { chmodSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import { extractProperties } from '../formats/idn/extract-properties.js';
import { bundle } from './bundle.js';
import { copyTypes, DIST } from './entries.js';
import { installAddon } from '../listeners/udp/native/install.js';
import { compileCodec } from '../protocol/codec/compile.js';

const ASSETS = 'listeners/http/assets';

await bundle();
cpSync(join(import.meta.dirname, '..', ASSETS), join(DIST, ASSETS), { recursive: true });
chmodSync(join(DIST, 'cli/main.js'), 0o755);
copyTypes('index', DIST);
installAddon();
await extractProperties();
await compileCodec();
