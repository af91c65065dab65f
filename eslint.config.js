import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";

export default defineConfig([
  globalIgnores(["target/"]),
  js.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-var": "error",
      "prefer-const": "error",
      // Users' text must stay text.
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Use textContent or build nodes.",
        })),
      ],
    },
  },
  { files: ["crates/*/web/**"], languageOptions: { globals: globals.browser } },
  { files: ["*.js", "crates/*/web/tests/**"], languageOptions: { globals: globals.node } },
]);
