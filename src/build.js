// What the compiler leaves undone. Afterwards `dist` runs without `src`.
import { chmodSync, cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installAddon } from './fronts/udp/native/install.js';
import { compileKernel } from './protocol/lwz/kernel/compile.js';

const dist = join(import.meta.dirname, '../dist');
const ASSETS = 'fronts/http/assets';

cpSync(join(import.meta.dirname, ASSETS), join(dist, ASSETS), { recursive: true });
chmodSync(join(dist, 'cli/main.js'), 0o755);

// Node can require() this package, but under `module: node16` TypeScript allows that only if its types look like CommonJS.
for (const file of readdirSync(dist, { recursive: true }))
  if (file.endsWith('.d.ts') && !file.startsWith('commonjs'))
    cpSync(join(dist, file), join(dist, 'commonjs', file));
writeFileSync(join(dist, 'commonjs/package.json'), '{ "type": "commonjs" }\n');
installAddon();
await compileKernel();
