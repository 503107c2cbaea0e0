import { readFileSync } from 'node:fs';

/** The fifth field of each line of /proc/self/mountinfo, in which white space and backslashes are escaped in octal. */
export function mountPoints(mountinfo: string): string[] {
  return mountinfo
    .split('\n')
    .flatMap((line) => line.split(' ').slice(4, 5))
    .map((field) =>
      field.replace(/\\([0-7]{3})/g, (_, code: string) => String.fromCharCode(parseInt(code, 8))),
    );
}

/** False where the system does not say. */
export function isMountPoint(realPath: string): boolean {
  try {
    return mountPoints(readFileSync('/proc/self/mountinfo', 'utf8')).includes(realPath);
  } catch {
    return false;
  }
}
