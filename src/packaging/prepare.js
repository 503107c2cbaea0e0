// Builds a checkout. For `npm install -g` from git, npm runs this without the packages that the build needs.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import process from 'node:process';

const {
  npm_config_global: global,
  npm_config_install_links: copies,
  _PACOTE_NO_PREPARE_: gitUrl,
} = process.env;
if (global === 'true' && gitUrl && copies !== 'true') {
  process.stderr.write(
    'dchkd: from git, install with "npm install -g --install-links", or npm links to a clone that it then removes\n',
  );
  process.exit(1);
}

const npm = (args) => execSync(`npm ${args} --global=false --location=project`, { stdio: 'inherit' });

if (!existsSync('node_modules/typescript'))
  npm('install --include=dev --ignore-scripts --no-save --prefix .');
npm('run build');
