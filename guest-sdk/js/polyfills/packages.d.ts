// The pinned packages are in the tools' folder, where the type checker does not look.

declare module "@bytecodealliance/jco-std/*";
declare module "@formatjs/*";
declare module "@noble/hashes/*";
declare module "buffer/";
declare module "events/";
declare module "pako";
declare module "unenv/*";
declare module "web-streams-polyfill";

declare module "wasi:cli/environment@0.2.12" {
  export function getEnvironment(): [string, string][];
}

// The recipe makes these.

declare module "hostel-locale-data:*";
declare module "hostel-table:*";
