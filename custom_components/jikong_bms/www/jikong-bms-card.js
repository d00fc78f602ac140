// The entry module: defines the card and lists it in the card picker.

const TYPE = "jikong-bms-card";

// While it starts, the frontend may replace `customElements` and `HTMLElement`. A class made
// before that is lost, so card.js is not imported until the frontend's own element exists.
customElements.whenDefined("home-assistant").then(async () => {
  const [{ JikongBmsCard }, { pageWords }] = await Promise.all([
    import("./card.js"),
    import("./words.js"),
  ]);
  if (customElements.get(TYPE)) return;
  customElements.define(TYPE, JikongBmsCard);
  (window.customCards ??= []).push({
    type: TYPE,
    name: "JK BMS",
    preview: true,
    getEntitySuggestion(hass, entityId) {
      const { platform, device_id } = hass.entities[entityId] ?? {};
      return platform === "jikong_bms" ? { config: { type: `custom:${TYPE}`, device_id } } : null;
    },
    get description() {
      return pageWords()("description");
    },
  });
});
