// What the compiler leaves undone. Afterwards `dist` runs without `src`.
import { chmodSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import { installAddon } from './fronts/udp/native/install.js';

const dist = join(import.meta.dirname, '../dist');
const ASSETS = 'fronts/http/assets';

cpSync(join(import.meta.dirname, ASSETS), join(dist, ASSETS), { recursive: true });
chmodSync(join(dist, 'cli/main.js'), 0o755);
installAddon();
