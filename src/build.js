// What the compiler leaves undone. Afterwards `dist` runs without `src`.
import { chmodSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import { extractProperties } from './data/rules/extract-properties.js';
import { copyTypes, DIST } from './entries.js';
import { installAddon } from './fronts/udp/native/install.js';
import { compileKernel } from './protocol/lwz/kernel/compile.js';

const ASSETS = 'fronts/http/assets';

cpSync(join(import.meta.dirname, ASSETS), join(DIST, ASSETS), { recursive: true });
chmodSync(join(DIST, 'cli/main.js'), 0o755);
copyTypes('index', DIST);
installAddon();
await extractProperties();
await compileKernel();
