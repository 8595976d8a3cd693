export { promises as default } from "./dns.js";
