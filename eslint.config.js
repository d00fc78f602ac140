import js from "@eslint/js";
import globals from "globals";

const WWW = "custom_components/jikong_bms/www";

export default [
  { ignores: [".*", "dist", `${WWW}/*.js`] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: ["error", "smart"],
      "no-shadow": "error",
      "prefer-const": "error",
      // Names come from users and boards, and must stay text.
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property })),
      ],
    },
  },
];
