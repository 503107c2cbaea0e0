import { readFile } from 'node:fs/promises';

/** Packets that Linux dropped because the sockets at this `HOST:PORT` were full. Zero on other systems. */
export async function kernelDrops(address: string | undefined): Promise<number> {
  if (!address) return 0;
  const port = Number(address.split(':').at(-1));
  const tables = await Promise.all(
    ['udp', 'udp6'].map((name) => readFile(`/proc/self/net/${name}`, 'latin1').catch(() => '')),
  );
  const suffix = `:${port.toString(16).toUpperCase().padStart(4, '0')}`;
  return tables
    .flatMap((table) => table.split('\n'))
    .map((row) => row.trim().split(/\s+/))
    .filter(([, local]) => local?.endsWith(suffix))
    .reduce((sum, columns) => sum + Number(columns.at(-1)), 0);
}
