-- One row per item and date or period that the planner has forecast.
SELECT * FROM planner_forecast
