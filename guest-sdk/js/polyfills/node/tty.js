// `node:tty`. A guest's output goes to its log, which is no terminal.

export default { isatty: () => false };
