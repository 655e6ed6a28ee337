# The words in messages, in plain language, for the status page and for reports.

# Each sentence stands alone. A word that is both a reason and a flag has one sentence for both.
words:
  # Why a verdict is inconclusive
  coverage: Too little of the time was measured to settle it.
  wind: Time with more wind than the standard allows was left out.
  rain: Time with rain was left out.
  excluded: A person set this time aside, so it does not count.
  overload: The input clipped, so the true level may be higher.
  too_few_events: There were too few sounds of this kind to judge.
  not_steady: The sound was not steady (L10 more than 4 dB above L99), so its L90 is not valid.
  background: The sound was not far enough above the background.
  unknown_time: The time of day is not known, so nothing that depends on the hour can be judged.
  outside_hours: The limit is not in force at this hour.
  not_measured: The data does not hold the quantity that this rule needs.
  noise_floor: The microphone's own noise could account for the excess.
  meter_type: The allowance for a Type 2 meter would change the result, and the meter has no stated type.
  unidentified: The result depends on what made the sound, or where, and that is not known.
  unlocated: Sound that the array could not place would change the result, if it came from the sector.
  sources_operating: The 3 dB come off only while a switcher and a load cell both operate, and nobody has said so.
  other_source: A person said that something else made the steady sound.
  threshold: The event threshold is above the rise that this rule counts, so sounds may have been missed.
  unreviewed: A sound was loud enough to break this limit, but nobody has confirmed what it was.
  railroad_land: The microphone is on railroad land, where a level over the limit proves nothing.
  position: The microphone is not where the standard requires.
  rise_and_fall: The level did not rise and fall by 6 dB around its maximum.
  site: The ground or the surroundings do not suit the procedure.
  removed: The rule is no longer in the site file.
  spans_periods: The measurement spans a change of limit, and the result lies between the two.
  no_agreement: No two readings agree closely enough.
  too_few_readings: There are fewer readings than the procedure requires.
  not_applicable: The standard does not apply to this vehicle or equipment.
  procedure: The test was not made as the procedure requires.
  duration: The measurement was too short or too long.

  # What qualifies a verdict
  weather_unchecked: Wind and rain were not checked for some or all of this time.
  unrated_meter: The instrument is not stated to be a Type 1 or Type 2 sound level meter.
  automatic_source: Software, not a person, identified some or all of the sounds.
  source_unattributed: The level is of all sound at the microphone, whatever made it.
  unconfirmed_limit: The limit was not confirmed against the text of the regulation.
  limit_overridden: The site's own figure replaces the standard's limit.
  lower_bound: The value is a lower bound, and the true level may be higher.
  vehicle_unidentified: The vehicle was not identified.
  probable_compliance: A measurement on railroad land can show only probable compliance.
  background_unchecked: The level with the source off was not given, so other sound may account for this.
  trigger_only: This level brings the standards at 30 m into force; it is not itself a violation.
  within_tolerance: The level is over the limit, but by no more than the tolerance that enforcement allows.
  unconfirmed_exemption: The exemption that may apply was not confirmed against the text of the regulation.
  receiving_property_unchecked: The source complies all the same if it gives 65 dB or less on receiving property.
  deemed_to_comply: The source gives 65 dB or less on receiving property, so it is deemed to comply.
  track_distance_not_stated: The distance to the track was not given, and the limit holds only at 30 m.
  screening_only: This is screening only, because enforcement needs a calibration every hour.
  wyle_method: The result follows the advice of the Wyle report, not the regulation's correction.
  unverified_correction: The surface correction was not verified for this kind of operation.
  model_year_not_stated: The model year is not known, and an older truck's limit would not be exceeded.
  distance_not_stated: The distance to the lane was not given, so 50 ft was taken.
  conditions_not_stated: Some conditions of the test were not stated.
  sparse_samples: Readings taken by hand are too sparse to give this statistic well.
  readings_discarded: Some recordings could not be used.
  recording_truncated: A recording ends before its stated length.

  # Flags on seconds, intervals and days
  no_signal: The input held one constant value, so nothing was measured.
  near_noise_floor: The level is within 10 dB of the microphone's own noise, and reads high.
  clock_unsynchronised: The clock was not synchronised, so times may be wrong.
  clock_repeated: The clock was set back, so this time occurred twice.
  clock_guessed: The clock had not been set since the station started, so the time of day is a guess.
  microphone_doubtful: The microphone seemed faulty, so the levels may not be those of the sound.
  gain_changed: The input's gain differs from when it was calibrated, so levels may be wrong.
  calibration_overdue: The calibration was overdue.
  calibration_estimated: The sensitivity is an estimate from the microphone's file, and may be several dB off.
  ln_from_leq: The log has no FAST samples, and its Leq only bounds a statistical level.

  # Flags on events
  truncated: The measurement began or ended during the sound, so its maximum may have been missed.
  became_background: The sound stayed on and became the background.
  contains_horn: A horn, bell or whistle sounded during it.
  repetitive: It is one of a long run of like sounds, such as barking or a ticking fault.
  merged: Several sounds came too fast to list and were merged, so their count is too low.
  masked: Another sound came at nearly the same moment, so its true maximum may be higher.

  # Why time is missing
  missing: Nothing was measured.
  stopped: The station was not running.
  calibration: The microphone was being calibrated.
  input: The microphone was not heard.
  overflow: Sound was lost on its way from the input.
  clock: The clock was set.
  storage: The disk took nothing, and memory had no room for more.
  damage: This part of the database was damaged.

# The steps of a verdict's working. Any other key is shown as it is spelt, with the unit that it ends in.
steps:
  window_s: Window
  coverage: Share of the window measured
  measured_db: Measured level
  lower_bound_db: Level with the missing time as silence
  projection_db: Projection to the receiver
  seconds_left_out: Time left out
  seconds_above: Time above the limit
  seconds_above_at_most: Most time that may have been above the limit
  to_review: Events to review
  with_every_sound_db: Level if every sound that is not ruled out counts
  whole_train_db: Maximum of the whole train
  with_background_db: Peak with the background
  at_most_db: Most that the sound alone may have reached
  seconds_allowed: Time allowed above the limit
  max_at: Time of the maximum
  source: Kind of sound
  rise_db: Rise before the maximum
  fall_db: Fall after the maximum
  sounds: Sounds (n)
  period_min: Measurement period (T)
  sounds_per_min: Sounds a minute (n/T)
  average_max_db: Energy average of the maxima
  adjustment_db: Adjustment for n/T (C)
  meter_correction_db: Correction for the meter type
  sounds_reviewed: Sounds confirmed by a person
  maxima_db: Maximum of each sound
  samples: FAST samples
  L10_minus_L99_db: L10 less L99
  both_sources_correction_db: Correction for a switcher and a load cell together
  median_db: Median of each one-third-octave band
  above_neighbours_db: Above its neighbours
  corrected_db: Corrected level
  permissible_reading_db: Highest permissible reading
  violation_from_db_over_limit: Excess that makes a violation
  wyle: By Wyle report WCR 77-9 (advice only)
  legal: By the regulation
