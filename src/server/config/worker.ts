import { workOnThread } from '../../data/thread.js';
import { parseFile, type ConfigFile } from './file.js';

workOnThread((file: ConfigFile) => Promise.resolve(parseFile(file)));
