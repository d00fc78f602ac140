blueprint:
  name: "JK BMS: pack offline"
  description: >-
    Alerts once when a pack has sent nothing for some minutes, and says when it is back. A bank
    counts as offline while one of its packs is. Reloads and restarts neither cause an alert nor
    repeat one.
  domain: automation
  homeassistant:
    min_version: 2026.10.4
  input:
    device:
      name: Pack or bank
      selector:
        device:
          filter: {integration: jikong_bms}
    minutes:
      name: Offline for
      description: >-
        Allow for the time that you use the phone app, which takes the board's only Bluetooth
        connection.
      default: 10
      selector:
        number: {min: 2, max: 1440, mode: box, unit_of_measurement: min}
    offline_actions:
      name: When offline
      description: Templates can use `title`, `message` and `device`.
      default:
        - action: persistent_notification.create
          data:
            notification_id: "{{ this.entity_id }}"
            title: "{{ title }}"
            message: "{{ message }}"
      selector:
        action:
    online_actions:
      name: When back
      description: Optional. Runs only after an alert, with the same variables.
      default:
        - action: persistent_notification.dismiss
          data:
            notification_id: "{{ this.entity_id }}"
      selector:
        action:

mode: restart

# Of an automation's state, only last_triggered outlasts a restart. The two triggers fire at
# different seconds, so that time also tells whether the last run was an alert.
triggers:
  - {trigger: time_pattern, seconds: 5, id: offline}
  - {trigger: time_pattern, seconds: 35, id: back}

variables:
  device: !input device
  minutes: !input minutes
  alerted: >-
    {% set last = this.attributes.last_triggered %}
    {{ last is not none and 5 <= last.second < 15 }}
  returning: "{{ trigger.id | default('') == 'back' }}"
  # The name goes in the title, which is not Markdown, and after words, so that it stays a string.
  title: "{{ 'Back online' if returning else 'Offline' }}: {{ device_name(device) }}"
  message: >-
    {{ 'Readings are arriving again.' if returning
       else 'No readings for %d minutes.' % minutes }}

conditions:
  - "{{ alerted == returning }}"
  # Every board has voltages, and a bank shows none of these while a pack is missing.
  - >-
    {% set readings = device_entities(device) | select('match', 'sensor[.]') | expand
         | selectattr('attributes.device_class', 'defined')
         | selectattr('attributes.device_class', 'in', ['battery', 'voltage']) | list %}
    {% set online = readings | rejectattr('state', 'eq', 'unavailable') | list | count > 0 %}
    {{ online if returning else readings | count > 0 and not online
       and now() - readings | map(attribute='last_changed') | max >= timedelta(minutes=minutes) }}

actions:
  - if: "{{ returning }}"
    then: !input online_actions
    else: !input offline_actions
