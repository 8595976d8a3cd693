import fs from "./index.js";

export default fs.promises;
