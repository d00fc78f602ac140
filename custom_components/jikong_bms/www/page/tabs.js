// @ts-check
// The page's tabs, and who sees them.

/** @import { Page } from "./types.js" */

export const TAB_ICONS = {
  overview: "view-dashboard-outline",
  cells: "chart-line",
  settings: "tune-variant",
  log: "history",
};

/** @param {Page} page */
export function tabsFor({ hass }) {
  const tabs = /** @type {(keyof typeof TAB_ICONS)[]} */ (Object.keys(TAB_ICONS));
  return tabs.filter((tab) => tab !== "settings" || hass.user.is_admin);
}
